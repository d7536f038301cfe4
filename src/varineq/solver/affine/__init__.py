"""Solve affine variational inequalities, for Newton's steps and to project onto large polyhedra.

The task is to find d in a box, such that each entry of w = M·d + q is 0 or pushes d against a
bound. The caller scales M so that its rows and columns have like sizes.

`pivoting` is quick from a good guess, and `interior` is reliable on a monotone problem.
`degenerate` is for Newton's steps on a polyhedron, whose solutions are often not unique.
"""

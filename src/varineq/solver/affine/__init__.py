"""Affine variational inequalities, which are Newton's steps and projections onto large polyhedra.

Find d between two bounds, at which w = M·d + q is 0, or pushes d against a bound. M is taken to be
balanced. `pivoting` is quick from a good guess, and `interior` is sure on a monotone problem.
`degenerate` is for Newton's steps on a polyhedron, whose solutions are often not unique.
"""

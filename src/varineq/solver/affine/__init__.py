"""Solvers for affine variational inequalities on a box, and the linear algebra that they need.

Such a problem has the operator M·d + q. It is to a variational inequality what a linear system is
to a nonlinear equation: `auto` solves one for each step of Newton's method. The projection onto a
large polyhedron uses these solvers too.

- `problem` defines the problem. Read it first.
- `active_set` is the quickest solver, but it can fail unless its first guess is good.
- `interior` is an interior-point method, which is reliable on a monotone problem.
- `degenerate` is an interior-point method for problems whose solution is not unique.
- `matrices` builds, scales and factors matrices, whether they are dense or sparse.
- `deadline` lets a time limit interrupt all of these.
"""

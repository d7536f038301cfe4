"""Three variants of Newton's method, which `auto` tries when Newton's line search is stuck.

A line search accepts only steps that reduce the *merit*, which is the norm of the residual. So it
stops at a local minimum of the merit, and it can stall where the Jacobian is singular. The methods
here get past such points. Each has only to reach a region in which Newton's method converges, since
`auto` runs that method next. Each function yields at most `max_steps` iterates.

The unknowns are z = (x, λ), where λ has the multipliers of any linear constraints. Each is divided
by its *unit*, to give all of them similar sizes. A `Linearization` holds those units as the vector
D. In those units, G is the operator (F, with the constraints' terms), and M is its Jacobian. The
*Newton point* solves the problem with G linearized. A point's `error` is its merit divided by the
size of the products that add up to G (a Jacobian entry times an unknown), so it is a relative
error. A point outside the domain of F has the merit inf.
"""

from collections.abc import Iterator

import numpy as np

from varineq.solver.affine.matrices import block_diagonal, block_matrix, factorize, norm2, scaled
from varineq.solver.auto.linearization import Linearization
from varineq.solver.auto.model import EvaluatedPoint, Model

NEARLY_SOLVED = 1e-8  # a relative error from which Newton's method needs only a step or two
MAX_HALVINGS = 30  # of a step that has left the domain of F
MAX_DAMPING = 1e10  # with more damping, a step no longer moves x noticeably

# Levenberg–Marquardt
FIRST_DAMPING = 1e-2  # relative to the Jacobian's largest entry
DAMPING_INCREASE, DAMPING_DECREASE = 2, 3  # a factor and a divisor; unequal, to avoid a cycle
STALLED = 0.9999  # a step that leaves more than this fraction of the merit is at a local minimum

# The proximal point method
FIRST_PROXIMAL_DAMPING = 4.0  # it outweighs M's diagonal, whose entries are near 1 or −1
PROXIMAL_FACTOR = 4  # on the damping, up or down; large, since each try takes a linear solve
ESCAPED = 0.1  # below this fraction of the first merit, x has left the local minimum


def full_newton_steps(
    model: Model, start: EvaluatedPoint, max_steps: int
) -> Iterator[EvaluatedPoint]:
    """Run Newton's method without a line search, so that the merit may rise on the way.

    This is known as the watchdog technique. It is safe, since `auto` remembers its best point so
    far. A step is shortened only if it leaves the domain of F.
    """
    linearization = Linearization(model, regularized=False)
    z, F = linearization.z_of(start), start.F
    # Without constraints, Newton's step does not depend on the units, so none need to be computed.
    units = np.ones(len(z)) if linearization.is_unconstrained else None
    for _ in range(max_steps):
        current = linearization.linearize_at(z, F, units)
        if current is None or not 0 < current.merit < np.inf:
            return
        if (target := linearization.newton_point(current)) is None:
            return
        for fraction in 0.5 ** np.arange(MAX_HALVINGS):
            new = linearization.evaluate(target if fraction == 1 else z + fraction * (target - z))
            if new.merit < np.inf:
                break
        else:
            return
        z, F = new.z, new.F
        yield linearization.as_iterate(new, fraction)
        # Near a solution, go on only while each step at least halves the merit.
        if new.error < NEARLY_SOLVED and new.merit > current.merit / 2:
            return


def levenberg_marquardt(
    model: Model, start: EvaluatedPoint, max_steps: int
) -> Iterator[EvaluatedPoint]:
    """Minimize the norm of the residual r = x − P(x − F(x)), on a set that has only bounds.

    With H the Jacobian of r, each step solves (HᵀH + damping²·I)·step = −Hᵀr. Unlike a damped
    Newton step, that is a descent direction for the merit whatever the signs in the Jacobian.
    """
    linearization, damping = Linearization(model), 0.0
    x, F, n = start.x, start.F, len(start.x)
    for _ in range(max_steps):
        current = linearization.linearize_at(x, F, units=np.ones(n))
        if current is None or not 0 < current.merit < np.inf:
            return
        # Where P clips nothing, r_i is F_i, and row i of H is that of M. Elsewhere r_i is x_i minus
        # a bound, and the row is that of I. `scaled` multiplies the rows and the columns of M.
        unclipped = 1.0 * (current.residual == current.G)
        H = scaled(linearization.M, unclipped, np.ones(n)) + block_diagonal([1 - unclipped])
        # The larger system [[0, Hᵀ], [−H, 0]] gives the same step but stays sparse. (n, n) stands
        # for a block of zeros. `factorize` adds the damping to the diagonal, and returns a solver.
        system = block_matrix([[(n, n), H.T], [-H, (n, n)]])
        largest_entry = abs(H).max()
        damping = damping or FIRST_DAMPING * largest_entry
        while True:
            solve = factorize(system, shift=damping)
            step = solve(np.r_[np.zeros(n), current.residual])[:n]
            new = linearization.evaluate(x + step)
            if new.merit < current.merit:
                break
            damping = DAMPING_INCREASE * damping
            if not 0 < damping < MAX_DAMPING * largest_entry:
                return
        x, F, damping = new.z, new.F, damping / DAMPING_DECREASE
        yield linearization.as_iterate(new, 1.0)
        if new.error < NEARLY_SOLVED or new.merit > STALLED * current.merit:
            return


def proximal_steps(model: Model, start: EvaluatedPoint, max_steps: int) -> Iterator[EvaluatedPoint]:
    """Run the proximal point method: x_{k+1} solves the problem with F(x) + damping·(x − x_k).

    Each such subproblem gets one Newton step, and the damping is raised until that step halves the
    subproblem's residual. This is the implicit Euler method for dx/dt = −F(x). It follows −F even
    where the merit rises, so it can leave a local minimum (Billups and Ferris, 1997).
    """
    linearization, damping = Linearization(model), FIRST_PROXIMAL_DAMPING
    z, F = linearization.z_of(start), start.F
    units, first_merit = None, 0.0  # those of the first step are kept, so that merits compare
    for _ in range(max_steps):
        current = linearization.linearize_at(z, F, units)
        if current is None or not 0 < current.merit < np.inf:
            return
        units, first_merit = linearization.D, first_merit or current.merit
        while True:
            if (target := linearization.newton_point(current, damping)) is not None:
                new = linearization.evaluate(target)
                proximal_term = damping * (new.z - z) / units
                proximal_term[linearization.n :] = 0  # the multipliers are not damped
                if norm2(linearization.residual(new.z, new.G + proximal_term)) <= current.merit / 2:
                    break
            damping = PROXIMAL_FACTOR * damping
            if damping > MAX_DAMPING:
                return
        z, F = new.z, new.F
        # While the merit rises, less damping could turn the step back toward the local minimum.
        if new.merit < current.merit:
            damping /= PROXIMAL_FACTOR
        yield linearization.as_iterate(new, 1.0)
        if new.merit < ESCAPED * first_merit:
            return

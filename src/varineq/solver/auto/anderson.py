"""Anderson's (1965) acceleration. It needs no Jacobian, and memory linear in the unknowns.

The *plain step* of a fixed-point iteration goes from x to T(x). Anderson's method goes instead to
the *mix*, which is a combination of the last few values of T.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from varineq.solver.affine.matrices import factor, norm2
from varineq.solver.auto.extragradient import AIM, Stepper
from varineq.solver.auto.model import Estimate
from varineq.solver.vectors import Vector

MEMORY = 10  # differences that are kept; more cost time and memory, and gain little
LONGEST = 300  # differences after which the orthogonal ones have gathered too much error
DEPENDENT = 1e-6  # the share of a difference that must be new, or else the memory is cleared
RIDGE = 1e-10  # keeps the small least-squares problem solvable
FARTHEST = 1e6  # plain steps that a mix may jump; farther out, rounding would hide F
WORSE = 2  # the growth of the residual at which a mix gives way to the plain step
NEW_RECORD = 0.7  # a residual counts as progress if it is below this share of the last that did
CONVERGED = 1e-15  # a relative step this small is only rounding, so the method gives up sooner
# γ may grow once the Stepper's ratio has stayed below CALM for some steps. While mixes are being
# accepted it waits MEMORY steps more, unless the ratio is below IDLE.
CALM, IDLE = 0.2, 1e-3
LONGER_WAIT = 4  # the factor on that wait whenever γ had to shrink, since a new γ clears the memory
MOST_GROWTH = 5.0  # of γ at once, since the ratio has been measured in one direction only


class Mixer:
    """Combines the last images T(x) of a map T, with the weights that make T(x) − x least.

    It keeps the last few differences between successive images. If `orthogonal`, each new one is
    first made orthogonal to those. On a symmetric linear problem, forgetting the older ones then
    loses nothing, as in the method of conjugate gradients.
    """

    def __init__(self, size: int, orthogonal: bool) -> None:
        self.images, self.moves = np.empty((2, MEMORY, size))  # differences of T(x), of T(x) − x
        self.gram, self.kept, self.orthogonal = np.eye(MEMORY), 0, orthogonal
        self.last: tuple[Vector, Vector] | None = None

    def _keep(self, image: Vector, move: Vector) -> None:
        m, i, whole = min(self.kept, MEMORY), self.kept % MEMORY, norm2(move)
        shares, size = self.moves[:m] @ move, whole
        if self.orthogonal:
            image -= shares @ self.images[:m]
            move -= shares @ self.moves[:m]
            size = norm2(move)
        else:
            self.gram[i, :m] = self.gram[:m, i] = shares / size
            self.gram[i, i] = 1
        self.images[i], self.moves[i], self.kept = image / size, move / size, self.kept + 1
        if not size > DEPENDENT * whole or (self.orthogonal and self.kept > LONGEST):
            self.kept = 0

    def jump(self, image: Vector, move: Vector) -> Vector | None:
        """Take in T(x) and T(x) − x, and return the step from T(x) to the mix, if there is one."""
        if self.last is not None:
            self._keep(image - self.last[0], move - self.last[1])
        self.last = image, move
        if not (m := min(self.kept, MEMORY)):
            return None
        return -factor(self.gram[:m, :m], RIDGE)(self.moves[:m] @ move) @ self.images[:m]


def accelerated(s: Stepper, start: Estimate, patience: int, gradient: bool) -> Iterator[Estimate]:
    """Anderson's method on the extragradient map, until the residual no longer falls.

    Each iteration tests the step size γ, tries the mix, and takes the plain step instead if the
    mix raises the residual much. If F is a `gradient`, it does not rotate, so the map is just the
    projected step x → y, and only a few iterations test γ.

    A new γ makes a new map, which clears the mixer's memory. So γ grows only after it could have
    been longer for several steps in a row.
    """
    # `taken` says whether the last mix was accepted, and `checked` whether this step tests γ.
    x, F, mixer = start.x, start.F, Mixer(len(start.x), gradient)
    model, y, taken = s.model, s.descend(x, F), False
    record, when = np.inf, 0  # the least residual, and its iteration
    gamma = 0.0  # that of the map which the mixer remembers
    calm, wait = 0, 1  # steps in a row at which γ could have been longer, and how many it takes
    for k in itertools.count():
        if checked := not (gradient and taken and k % MEMORY):
            if (ahead := s.look(x, F, y)) is None:
                return
            y, Fy = ahead
            calm = calm + 1 if s.ratio < CALM else 0
        if s.gamma != gamma:  # Another map. If γ had to shrink, wait longer to raise it.
            wait *= LONGER_WAIT if s.gamma < gamma else 1
            gamma, mixer.kept, mixer.last = s.gamma, 0, None
        left, image, taken = s.norm(x - y), y if gradient else s.descend(x, Fy), False
        jump = mixer.jump(image, image - x if s.D is None else (image - x) / s.D)
        if jump is not None and s.norm(jump) <= FARTHEST * left:
            x = model.geometry.project(image + jump)
            if norm2(F := model.F(x)) < np.inf:
                taken = (moved := s.norm(x - (y := s.descend(x, F)))) <= WORSE * left
        if not taken:
            mixer.kept *= not gradient
            x, F = image, Fy if gradient and checked else model.F(image)
            if not norm2(F) < np.inf:
                return
            moved = s.norm(x - (y := s.descend(x, F)))
        yield (point := Estimate(x, F, gamma, moved and moved / s.norm(x)))

        if moved / gamma < NEW_RECORD * record:
            record, when = moved / gamma, k
        elif k - when > (MEMORY if point.error < CONVERGED else max(patience, when // 2)):
            return
        if checked and calm >= wait and (not taken or s.ratio < IDLE or calm >= wait + MEMORY):
            growth = min(AIM / s.ratio, MOST_GROWTH) if s.ratio else MOST_GROWTH
            s.gamma, calm, taken = gamma * growth, 0, False
            y = s.descend(x, F)

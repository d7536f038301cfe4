"""Anderson's (1965) acceleration of the extragradient method.

`auto` uses it when a Jacobian is expensive or out of reach: it needs only values of F, and memory
in proportion to the number of unknowns.

A solution is a fixed point of the extragradient map T, which has the step size γ:

    y = P(x − γ·F(x)),    T(x) = P(x − γ·F(y)),    where P projects onto the set.

The *plain step* goes from x to its *image* T(x), and T(x) − x is its *displacement*. Anderson's
method goes instead to the *mix*: a combination of the last few images, with the weights that make
the same combination of their displacements as small as possible.

If F is the gradient of a function, the simpler map T(x) = y converges too, and saves a call of F.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from varineq.solver.affine.matrices import factorize, norm2
from varineq.solver.auto.extragradient import TARGET_RATIO, ProjectedStep
from varineq.solver.auto.model import EvaluatedPoint
from varineq.solver.vectors import Vector

MEMORY = 10  # the number of earlier steps in a mix; more would cost time and gain little
# With orthogonalization, the history is cleared after this many steps, as rounding errors build up.
MAX_ORTHOGONALIZED = 300
# It is also cleared if orthogonalization shrinks a new difference to below this fraction.
MIN_INDEPENDENT = 1e-6
REGULARIZATION = 1e-10  # keeps the least-squares problem for the weights solvable

# A mix is rejected in favour of the plain step if it is more than MAX_EXTRAPOLATION times ‖x − y‖
# away from the image, or if it increases ‖x − y‖ by more than the factor MAX_WORSENING.
MAX_EXTRAPOLATION = 1e6
MAX_WORSENING = 2

# A step makes *progress* if its residual is below this fraction of the residual at the last step
# that made progress.
PROGRESS = 0.7
# If ‖x − y‖/‖x‖ is below this, only rounding error is left. The method then tolerates no more than
# MEMORY steps without progress.
ROUNDING_ERROR = 1e-15

# For `_StepSizeGrowth`. The *slope ratio* is γ‖F(x) − F(y)‖/‖x − y‖, and must stay below 1.
LOW_RATIO = 0.2  # below it, γ could be larger
TINY_RATIO = 1e-3  # below it, γ is far too small
DELAY_FACTOR = 4  # each decrease of γ multiplies the wait before an increase by this
MAX_GROWTH = 5.0  # the largest factor on γ, since the ratio has been measured in one direction only


class Mixer:
    """Computes the mix from the differences between successive images and displacements.

    With `orthogonalize`, each new difference of displacements is made orthogonal to the stored
    ones. On a symmetric linear problem, forgetting older differences then loses nothing, as in the
    method of conjugate gradients.
    """

    def __init__(self, size: int, orthogonalize: bool) -> None:
        self.orthogonalize = orthogonalize
        # Two ring buffers, with a row for each stored difference. Matching rows are divided by the
        # same number, so that the difference of displacements has norm 1.
        self.image_differences, self.displacement_differences = np.empty((2, MEMORY, size))
        self.gram = np.eye(MEMORY)  # the inner products of the displacement differences
        self.count = 0  # of the differences stored since the history was last cleared
        self.previous: tuple[Vector, Vector] | None = None  # the last image and displacement

    def clear_history(self) -> None:
        """Forget the stored differences, but keep the last image and displacement."""
        self.count = 0

    def restart(self) -> None:
        """Forget everything, because the map T has changed."""
        self.count, self.previous = 0, None

    def extrapolate(self, image: Vector, displacement: Vector) -> Vector | None:
        """Store a new step. Return the vector from its image to the mix, if there is a mix yet."""
        if self.previous is not None:
            previous_image, previous_displacement = self.previous
            self._store(image - previous_image, displacement - previous_displacement)
        self.previous = image, displacement
        if not (m := min(self.count, MEMORY)):
            return None
        solve_normal_equations = factorize(self.gram[:m, :m], REGULARIZATION)
        weights = solve_normal_equations(self.displacement_differences[:m] @ displacement)
        return -weights @ self.image_differences[:m]

    def _store(self, image_difference: Vector, difference: Vector) -> None:
        """Store a difference of images, and the matching `difference` of displacements."""
        m, slot = min(self.count, MEMORY), self.count % MEMORY
        norm = original_norm = norm2(difference)
        overlaps = self.displacement_differences[:m] @ difference
        if self.orthogonalize:  # by Gram–Schmidt, so `gram` remains the identity
            image_difference -= overlaps @ self.image_differences[:m]
            difference -= overlaps @ self.displacement_differences[:m]
            norm = norm2(difference)
        else:
            self.gram[slot, :m] = self.gram[:m, slot] = overlaps / norm
            self.gram[slot, slot] = 1
        self.image_differences[slot] = image_difference / norm
        self.displacement_differences[slot] = difference / norm
        self.count += 1
        is_independent = norm > MIN_INDEPENDENT * original_norm
        if not is_independent or (self.orthogonalize and self.count > MAX_ORTHOGONALIZED):
            self.clear_history()


class _StepSizeGrowth:
    """Decides when to increase γ. An increase restarts the mixer, so it should be rare."""

    def __init__(self) -> None:
        self.low_ratios = 0  # line searches in a row whose slope ratio was low
        self.delay = 1  # how many of those an increase needs

    def note_ratio(self, ratio: float) -> None:
        self.low_ratios = self.low_ratios + 1 if ratio < LOW_RATIO else 0

    def note_decrease(self) -> None:
        """The line search had to decrease γ, so be slower to increase it again."""
        self.delay *= DELAY_FACTOR

    def increase_if_due(self, step: ProjectedStep, mix_accepted: bool) -> bool:
        """Increase γ if the slope ratio has been low for long enough. Return whether it was.

        While mixes succeed, that takes MEMORY more line searches, unless γ is far too small.
        """
        ratio = step.slope_ratio
        extra_delay = 0 if not mix_accepted or ratio < TINY_RATIO else MEMORY
        if self.low_ratios < self.delay + extra_delay:
            return False
        # The ratio is proportional to γ, so this aims at a ratio of TARGET_RATIO.
        step.gamma *= min(TARGET_RATIO / ratio, MAX_GROWTH) if ratio else MAX_GROWTH
        self.low_ratios = 0
        return True


def anderson_iterates(
    step: ProjectedStep, start: EvaluatedPoint, patience: int, is_gradient: bool
) -> Iterator[EvaluatedPoint]:
    """Yield iterates until the residual ‖x − y‖/γ stops making progress.

    `step` holds γ, its line search and any scaling. Unscaled, `step.take(x, F)` is P(x − γ·F).
    The method tolerates `patience` steps without progress, or more if it has already run long.
    `is_gradient` says to treat F as a gradient, and so to use the simpler map T(x) = y.
    """
    model, x, F = step.model, start.x, start.F
    y = step.take(x, F)
    mixer, growth = Mixer(len(x), orthogonalize=is_gradient), _StepSizeGrowth()
    mixer_gamma = 0.0  # the γ of the steps that the mixer has stored
    mix_accepted = False
    progress_residual, progress_iteration = np.inf, 0  # at the latest progress

    for k in itertools.count():
        # Check γ. A gradient's map does not need F(y), so while its mixes succeed, the line search
        # is run only every MEMORY steps.
        runs_line_search = not (is_gradient and mix_accepted and k % MEMORY)
        if runs_line_search:
            if (trial := step.line_search(x, F, y)) is None:  # no γ is acceptable
                return
            y, Fy = trial
            growth.note_ratio(step.slope_ratio)
        if step.gamma != mixer_gamma:
            if step.gamma < mixer_gamma:
                growth.note_decrease()
            mixer.restart()
            mixer_gamma = step.gamma

        # Try the mix.
        old_distance = step.norm(x - y)
        image = y if is_gradient else step.take(x, Fy)
        displacement = image - x if step.units is None else (image - x) / step.units
        to_mix = mixer.extrapolate(image, displacement)
        mix_accepted = False
        if to_mix is not None and step.norm(to_mix) <= MAX_EXTRAPOLATION * old_distance:
            x = model.geometry.project(image + to_mix)
            F = model.F(x)
            if norm2(F) < np.inf:
                y = step.take(x, F)
                distance = step.norm(x - y)
                mix_accepted = distance <= MAX_WORSENING * old_distance

        # Otherwise take the plain step.
        if not mix_accepted:
            if is_gradient:
                mixer.clear_history()
            x = image
            F = Fy if is_gradient and runs_line_search else model.F(x)  # a gradient's image is y
            if not norm2(F) < np.inf:
                return
            y = step.take(x, F)
            distance = step.norm(x - y)
        point = step.as_iterate(x, F, distance)  # its `error` is the relative error ‖x − y‖/‖x‖
        yield point

        residual = distance / step.gamma
        if residual < PROGRESS * progress_residual:
            progress_residual, progress_iteration = residual, k
        else:
            at_rounding = point.error < ROUNDING_ERROR
            max_idle_steps = MEMORY if at_rounding else max(patience, progress_iteration // 2)
            if k - progress_iteration > max_idle_steps:
                return
        if runs_line_search and growth.increase_if_due(step, mix_accepted):
            mix_accepted = False  # so that the next iteration checks the new γ
            y = step.take(x, F)

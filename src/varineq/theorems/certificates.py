"""Proofs that a machine can check: rhs − lhs as a sum of things that are not negative.

A certificate has multipliers on named hypotheses, and squares that make up the rest. A hypothesis
that is a row of the table enters as that row's own function. `proving` checks the identity.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from varineq.theorems.arithmetic import Array, square
from varineq.theorems.floors import korpelevich_floor, popov_floor
from varineq.theorems.inequality import SHARP, Key
from varineq.theorems.statements import STATEMENTS

Expression = Callable[[Any], Array]  # of a window of symbols


class Hypothesis(NamedTuple):
    name: str
    room: Expression  # what it says is not negative
    row: Key | None = None  # None for an assumption of the paper, or a definition


class Certificate(NamedTuple):
    uses: list[tuple[Expression, Hypothesis]]  # each with its multiplier
    squares: Expression = lambda w: 0


def room(key: Key, w: Any) -> Array:
    """rhs − lhs, by the function that the runs check."""
    left, right = STATEMENTS[key].sides(w)
    return sum(right) - sum(left)


def _row(name: str, form: str, words: str) -> Hypothesis:
    return Hypothesis(words, lambda w: room((name, form), w), (name, form))


ANGLE = "projection-angle", "printed"


def _projected(result: str, direction: str, point: str) -> Hypothesis:
    """`result` is P(x − γ·`direction`), and `point` is in the set."""

    def angle(w: Any) -> Array:
        moved = w.x - w.gamma * getattr(w, direction)
        return room(ANGLE, w.pair(u=getattr(w, point), v=getattr(w, result), raw_v=moved))

    name = {"x_next": "the next iterate", "y": "the trial point"}[result]
    return Hypothesis(f"the projection inequality for {name} (Lemma B.1)", angle, ANGLE)


def _sharp(point: str, value: str) -> Hypothesis:
    def sharp(w: Any) -> Array:
        return room((SHARP, "printed"), w.pair(u=getattr(w, point), Fu=getattr(w, value), v=w.x))

    return Hypothesis("quasi-sharpness (Assumption 2.4)", sharp)


def _distance(inequality: Expression) -> Hypothesis:
    return Hypothesis("the definition of the distance to the solutions", inequality)


def _times(number: int) -> Expression:
    return lambda w: number


def _twice_gamma(w: Any) -> Array:
    return 2 * w.gamma


def _descent(step: Hypothesis) -> Certificate:
    lemma = _row("korpelevich-lemma", "printed", "Lemma 5.1")
    return Certificate([(_times(1), lemma), (_times(1), step), (_twice_gamma, _sharp("y", "Fy"))])


def _linear(
    descent: list[tuple[Expression, Hypothesis]], bounded: Hypothesis, floor: Expression, lag: int
) -> Certificate:
    """From descent to a linear rate. u* is the solution nearest to x, and y* that nearest to y."""

    def spare(w: Any) -> Array:
        return w.ahead / 2 + lag * w.lag / 4

    def speed(w: Any) -> Array:
        return w.c.mu * floor(w)

    uses = [
        *descent,
        (lambda w: 2 * w.c.mu * w.D_trial**2 + 4 * w.c.mu * spare(w), bounded),
        (spare, _row("step-cap", "derived", "the cap 1/(4μ) on the step")),
        (_times(1), _distance(lambda w: w.D**2 - w.before)),
        (_times(1), _distance(lambda w: w.after - w.D_next**2)),
        (speed, _distance(lambda w: square(w.x - w.y_star) - w.D**2)),
        (lambda w: 2 * speed(w), _distance(lambda w: w.D_trial**2 - square(w.y - w.y_star))),
    ]
    return Certificate(
        uses, lambda w: speed(w) * square(w.x - 2 * w.y + w.y_star) + lag * w.lag / 4
    )


_PROJECTION = Certificate(
    [
        (_times(2), _projected("x_next", "Fx", "star")),
        (_twice_gamma, _sharp("x", "Fx")),
        (_times(1), _row("projection-step", "derived", "the step's length is at most β")),
    ],
    lambda w: square(w.x - w.gamma * w.Fx - w.x_next),
)

CERTIFICATES: dict[Key, Certificate] = {
    ("projection-descent", "corrected"): _PROJECTION,
    ("normalized-descent", "corrected"): _PROJECTION,
    ("korpelevich-lemma", "printed"): Certificate(
        [
            (_times(2), _projected("x_next", "Fy", "star")),
            (_times(2), _projected("y", "Fx", "x_next")),
        ],
        lambda w: square(w.gamma * (w.Fx - w.Fy) - (w.x_next - w.y)),
    ),
    ("korpelevich-descent", "printed"): _descent(
        _row("korpelevich-step", "derived", "the condition on Korpelevich's step")
    ),
    ("backtracking-descent", "derived"): _descent(
        _row("backtracking-step", "derived", "backtracking's test")
    ),
    ("korpelevich-linear", "printed"): _linear(
        [(_times(1), _row("korpelevich-descent", "printed", "Theorem 5.2 (a)"))],
        _row("korpelevich-floor", "printed", "Theorem 5.2 (b)"),
        korpelevich_floor,
        lag=0,
    ),
    ("popov-lemma", "printed"): Certificate(
        [
            (_times(2), _projected("x_next", "Fy", "star")),
            (_times(2), _projected("x_next", "Fy", "y")),
            (_times(4), _projected("y", "Fy_old", "x_next")),
        ],
        lambda w: 2 * square(w.gamma * (w.Fy_old - w.Fy) - (w.x_next - w.y)),
    ),
    ("popov-descent", "printed"): Certificate(
        [
            (_times(1), _row("popov-lemma", "printed", "Lemma 6.1")),
            (_times(1), _row("popov-step", "derived", "the condition on Popov's step")),
        ],
        lambda w: square(2 * w.x - w.y - w.y_old) / 4,
    ),
    ("popov-linear", "corrected"): _linear(
        [
            (_times(1), _row("popov-descent", "printed", "Theorem 6.2 (a)")),
            (_twice_gamma, _sharp("y", "Fy")),
        ],
        _row("popov-floor", "corrected", "the corrected Theorem 6.2 (b)"),
        lambda w: popov_floor(w, "corrected"),
        lag=1,
    ),
    ("clipping-descent", "corrected"): _descent(
        _row("clipping-step", "derived", "the condition on the clipped step")
    ),
    ("projection-distance", "printed"): Certificate(
        [(_times(2), _row(*ANGLE, "the projection inequality (Lemma B.1)"))]
    ),
}


def hypotheses(key: Key) -> list[str]:
    """What a certificate rests on, in words."""
    return list(dict.fromkeys(hypothesis.name for _, hypothesis in CERTIFICATES[key].uses))


def given(key: Key) -> list[Key]:
    """The rows that a certificate rests on, and those that theirs rest on."""
    uses = CERTIFICATES[key].uses if key in CERTIFICATES else []
    rows = [hypothesis.row for _, hypothesis in uses if hypothesis.row]
    return list(dict.fromkeys([*rows, *(deeper for row in rows for deeper in given(row))]))

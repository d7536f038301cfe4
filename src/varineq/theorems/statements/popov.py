"""Section 6 of the paper: the statements about Popov's method.

An iteration is y_k = P(x_k − γ_k·F(y_{k−1})), x_{k+1} = P(x_k − γ_k·F(y_k)), where P projects onto
the set. The step size γ_k comes from the paper's policy `theory`, or from our larger `improved`.
γ̲ is a floor on it. The statements begin at k = 1, since the paper leaves y₀ and γ₀ free.
`floors.py` defines γ̲, the bound C₁ on ‖F‖ during a run, and the constant C₄ in the rates.

`Forms(name, place in the paper, meaning)` declares a statement, and its decorator `form` adds one
version of it. The decorated function has an inequality lhs ≤ rhs as its docstring, and returns two
lists, whose terms add up to lhs and to rhs. `register` adds a version that has only a formula, and
no numerical check. The argument `w` is an `IterationWindow`, which has the iterations of a run, and
`w.c` is the problem with its constants. U* is the set of solutions u*.

    w.before_squared, w.after_squared    ‖x_k − u*‖² and ‖x_{k+1} − u*‖²
    w.ahead_squared                      ‖x_k − y_k‖²
    w.lag_squared, w.lag_next_squared    ‖x_k − y_{k−1}‖² and ‖x_{k+1} − y_k‖²
    w.R_squared, w.R_next_squared, w.R1  R_k² = dist(x_k, U*)² + ‖x_k − y_{k−1}‖², R_{k+1}² and R₁
    w.gamma, w.y, w.Fy                   γ_k, y_k and F(y_k)
    w.y_old, w.Fy_old                    y_{k−1} and F(y_{k−1})
    w.inner                              ⟨F(y_k), y_k − u*⟩
    polyak(t, p)                         (1 + t)^(−2/(p−2)); `speed` is the constant factor of t

The forms `printed`, `table`, `caption` and `appendix` are the paper's: from its main text, its
Table 1, that table with γ̲ as its caption defines it, and the end of the proof. The others are
ours; a `derived` one is an intermediate result of a proof. A form that is added with `register`
cannot be checked on a run, so only its proof in Coq decides it.

Among the options, `assumes` lists the assumptions on F that the proof needs, and `term_kind` sets
the tolerance for rounding. `DESCENT` and the like are sets of options. An `erratum` says why a form
is false; a `slip` leaves the conclusion true.
"""

from typing import Any

from varineq.theorems.runs.arithmetic import exp, polyak, square
from varineq.theorems.runs.iteration_window import IterationWindow
from varineq.theorems.statements.floors import (
    C4,
    popov_floor,
    popov_improved_floor,
    smallest_step_size,
    tight_decrease,
)
from varineq.theorems.statements.korpelevich import WRONG_EXPONENT
from varineq.theorems.statements.statement import (
    BEYOND_PAPER,
    DESCENT,
    FLOOR,
    LINEAR,
    RATE,
    SMOOTH,
    TABLE_1,
    Erratum,
    Forms,
    Place,
    Sides,
)

# The batches of runs that these statements are about.
THEORY, IMPROVED = ("popov-theory",), ("popov-improved",)
# The options of each form `improved`, which is about our step sizes in place of the paper's.
OUR_STEP_SIZES: dict[str, Any] = {"batches": IMPROVED, "place": BEYOND_PAPER}

lemma = Forms(
    "popov-lemma",
    Place("Lemma", "6.1"),
    "Popov's basic inequality holds for any operator and any step size.",
    topic="lemma",
    batches=(*THEORY, "popov-clipped", *IMPROVED),
    first_k=1,
    assumes=(),
)


@lemma.form("printed")
def popov_lemma(w: IterationWindow) -> Sides:
    r"""\|x_{k+1} - u\|^2 \le \|x_k - u\|^2 - \|x_{k+1} - y_k\|^2 - \|x_k - y_k\|^2 - 2 \gamma_k
    \langle F(y_k), y_k - u \rangle + 2 \gamma_k^2 \|F(y_k) - F(y_{k-1})\|^2"""
    change = 2 * square(w.gamma * (w.Fy - w.Fy_old))
    decrease = [-w.lag_next_squared, -w.ahead_squared, -2 * w.gamma * w.inner]
    return [w.after_squared], [w.before_squared, *decrease, change]


step = Forms(
    "popov-step",
    Place("Theorem", "6.2", "a", in_proof=True),
    "Popov's step size is so small that F changes little between trial points.",
    topic="step",
    batches=THEORY,
    first_k=1,
    assumes=(SMOOTH,),
)


@step.form("improved", **OUR_STEP_SIZES)
@step.form("derived")
def popov_step(w: IterationWindow) -> Sides:
    r"""2 \gamma_k^2 \|F(y_k) - F(y_{k-1})\|^2 \le \tfrac{1}{4} \|y_k - y_{k-1}\|^2"""
    return [2 * square(w.gamma * (w.Fy - w.Fy_old))], [square(w.y - w.y_old) / 4]


descent = Forms(
    "popov-descent",
    Place("Theorem", "6.2", "a"),
    "Each of Popov's steps reduces the sum of two squared distances: to a solution, and to the "
    "last trial point.",
    batches=THEORY,
    first_k=1,
    assumes=(SMOOTH,),
    **DESCENT,
)


@descent.form("improved", **OUR_STEP_SIZES)
@descent.form("printed")
def popov_descent(w: IterationWindow) -> Sides:
    r"""\|x_{k+1} - u^*\|^2 + \|x_{k+1} - y_k\|^2 \le \|x_k - u^*\|^2 + \tfrac{1}{2}
    \|x_k - y_{k-1}\|^2 - \tfrac{1}{2} \|x_k - y_k\|^2 - 2 \gamma_k \langle F(y_k), y_k - u^*
    \rangle"""
    right = [w.before_squared, w.lag_squared / 2, -w.ahead_squared / 2, -2 * w.gamma * w.inner]
    return [w.after_squared, w.lag_next_squared], right


floor = Forms(
    "popov-floor",
    Place("Theorem", "6.2", "b"),
    "Popov's step sizes stay above the stated floor.",
    batches=THEORY,
    first_k=1,
    **FLOOR,
)


@floor.form(
    "printed",
    erratum=Erratum(
        "slip",
        "The floor has C₁ to the power α/2 where the step size has α, so it can be too high "
        "where ‖F‖ is large.",
    ),
)
def floor_printed(w: IterationWindow) -> Sides:
    r"""\min\{\dots, 1/(6 \sqrt{2} K_1 C_1^{\alpha/2}), \dots\} \le \gamma_k"""
    # The second argument picks a version of γ̲: "printed", "appendix" or "corrected". The first
    # two both have the power α/2, and "printed" also has a factor too many in C₁.
    return [popov_floor(w, "printed")], [w.gamma]


@floor.form("corrected")
def floor_corrected(w: IterationWindow) -> Sides:
    r"""\min\{\dots, 1/(6 \sqrt{2} K_1 C_1^{\alpha}), \dots\} \le \gamma_k"""
    return [popov_floor(w, "corrected")], [w.gamma]


@floor.form("improved", **OUR_STEP_SIZES)
def floor_improved(w: IterationWindow) -> Sides:
    r"""\underline{\gamma} \le \gamma_k

    \underline{\gamma} \text{ is the improved step at } \|F(y_{k-1})\| = C_1 \text{ and }
    \|x_k - y_{k-1}\| = R_1"""
    return [popov_improved_floor(w)], [w.gamma]


limit = Forms(
    "popov-limit",
    Place("Theorem", "6.2", "c"),
    "Popov's iterates and trial points converge to one solution.",
    topic="limit",
    batches=THEORY,
)
limit.register("printed", r"x_k, y_k \to \bar u \in U^*")
limit.register("improved", r"x_k, y_k \to \bar u \in U^*", **OUR_STEP_SIZES)

linear = Forms(
    "popov-linear",
    Place("Theorem", "6.3", "a"),
    "At p = 2, Popov converges at the stated linear rate.",
    batches=THEORY,
    first_k=1,
    **LINEAR,
)


@linear.form(
    "printed",
    erratum=Erratum(
        "slip", "The rate inherits the floor of Theorem 6.2 (b). With the corrected floor it holds."
    ),
)
def linear_printed(w: IterationWindow) -> Sides:
    r"""R_{k+1}^2 \le (1 - \mu \underline{\gamma}) R_k^2"""
    return [w.R_next_squared], [(1 - w.c.mu * popov_floor(w, "printed")) * w.R_squared]


@linear.form(
    "table",
    place=TABLE_1,
    term_kind="rates",
    erratum=Erratum(
        "slip",
        "The entry fails with the floor that Theorem 6.2 (b) prints. It holds with any true lower "
        "bound on the step sizes, which is how the table's caption defines that constant.",
    ),
)
def linear_table(w: IterationWindow) -> Sides:
    r"""R_{k+1}^2 \le R_1^2 \exp(-\mu \underline{\gamma} k)"""
    return [w.R_next_squared], [w.R1**2 * exp(-w.c.mu * popov_floor(w, "printed") * w.k)]


@linear.form("caption", place=Place("Table", "1", detail="by its caption"), term_kind="rates")
def linear_caption(w: IterationWindow) -> Sides:
    r"""R_{k+1}^2 \le R_1^2 \exp(-\mu k \min_{1 \le j \le k} \gamma_j)"""
    return [w.R_next_squared], [w.R1**2 * exp(-w.c.mu * smallest_step_size(w) * w.k)]


@linear.form("corrected")
def linear_corrected(w: IterationWindow) -> Sides:
    r"""R_{k+1}^2 \le (1 - \mu \underline{\gamma}) R_k^2

    \underline{\gamma} = \min\{\dots, 1/(6 \sqrt{2} K_1 C_1^{\alpha}), \dots\}"""
    return [w.R_next_squared], [(1 - w.c.mu * popov_floor(w, "corrected")) * w.R_squared]


@linear.form("improved", **OUR_STEP_SIZES)
def linear_improved(w: IterationWindow) -> Sides:
    r"""R_{k+1}^2 \le (1 - \mu \underline{\gamma}) R_k^2"""
    return [w.R_next_squared], [(1 - w.c.mu * popov_improved_floor(w)) * w.R_squared]


rate = Forms(
    "popov-rate",
    Place("Theorem", "6.3", "b"),
    "At p > 2, Popov's distance stays below the stated bound.",
    batches=THEORY,
    first_k=1,
    **RATE,
)


@rate.form("printed", erratum=WRONG_EXPONENT)
def rate_printed(w: IterationWindow) -> Sides:
    r"""R_{k+1}^2 \le R_1^2 (1 + p\, 2^{-p/2} C_4 R_1^p k)^{-2/p}"""
    p = w.c.p
    speed = p * 2 ** (-p / 2) * C4(w, popov_floor(w, "printed")) * w.R1**p
    return [w.R_next_squared], [w.R1**2 * (1 + speed * w.k) ** (-2 / p)]


@rate.form(
    "table",
    place=TABLE_1,
    erratum=Erratum("slip", "The order is right, but the constant has p for p − 2."),
)
def rate_table(w: IterationWindow) -> Sides:
    r"""R_{k+1}^2 \le R_1^2 (1 + p\, 2^{-p/2} C_4 R_1^{p-2} k)^{-2/(p-2)}"""
    p = w.c.p
    speed = p * 2 ** (-p / 2) * C4(w, popov_floor(w, "printed")) * w.R1 ** (p - 2)
    return [w.R_next_squared], [w.R1**2 * polyak(speed * w.k, p)]


@rate.form(
    "appendix",
    place=Place("Theorem", "6.3", "b", in_proof=True),
    erratum=Erratum("slip", "The proof's last line inherits the power α/2 in the floor."),
)
def rate_appendix(w: IterationWindow) -> Sides:
    r"""R_{k+1}^2 \le R_1^2 (1 + (p-2)\, 2^{-(p+2)/2} C_4 R_1^{p-2} k)^{-2/(p-2)}"""
    p = w.c.p
    speed = (p - 2) * 2 ** (-(p + 2) / 2) * C4(w, popov_floor(w, "appendix")) * w.R1 ** (p - 2)
    return [w.R_next_squared], [w.R1**2 * polyak(speed * w.k, p)]


@rate.form("corrected")
def rate_corrected(w: IterationWindow) -> Sides:
    r"""R_{k+1}^2 \le R_1^2 (1 + (p-2)\, 2^{-p/2} C_4 R_1^{p-2} k)^{-2/(p-2)}"""
    p = w.c.p
    speed = (p - 2) * 2 ** (-p / 2) * C4(w, popov_floor(w, "corrected")) * w.R1 ** (p - 2)
    return [w.R_next_squared], [w.R1**2 * polyak(speed * w.k, p)]


@rate.form("improved", **OUR_STEP_SIZES)
def rate_improved(w: IterationWindow) -> Sides:
    r"""R_{k+1}^2 \le R_1^2 (1 + (p-2)\, 2^{-p/2} a R_1^{p-2} k)^{-2/(p-2)}

    a = 2 \mu \underline{\gamma} / (1 + (4 \mu \underline{\gamma} R_1^{p-2})^{1/(p-1)})^{p-1}"""
    p = w.c.p
    a = tight_decrease(w.c, popov_improved_floor(w), w.R1)
    speed = (p - 2) * 2 ** (-p / 2) * a * w.R1 ** (p - 2)
    return [w.R_next_squared], [w.R1**2 * polyak(speed * w.k, p)]

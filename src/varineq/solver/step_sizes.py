"""The formulas for the step size γ_k, for its factor β_k, and for the constants K0, K1 and K2.

The policies in `policies.py` evaluate them on floats. The search for counterexamples evaluates them
on NumPy arrays and on mpmath's numbers. So they use `largest`, `everywhere` and `power` from
`scalars.py`, which mean max, "is true" and ** for all of these. `@formula` lets compiled code call
a function. "Theorem", "Lemma" and "Section" refer to the paper.

    n   is ‖F(x_k)‖. For Popov's method it is ‖F(y_{k−1})‖, where y is the trial point.
    d   is ‖x_k − y_{k−1}‖, which only Popov's step sizes use.
    c   holds the constants of F as the attributes alpha, L0, L1 and mu (see `constants.py`). If
        α < 1 it also has `exponent` = α/(1−α), and for the `theory_…` formulas K0, K1 and K2. If α
        is an array, either all of its entries are 1 or none is.

The paper writes a step size as min{1/s, 1/t, …}. The code has 1/max{s, t, …}, which is the same
and never divides by a term that is 0.
"""

from math import e, sqrt
from typing import Any

from varineq.solver.jit import formula
from varineq.solver.scalars import Number, everywhere, largest, power

# A method *descends* if no step increases its theorem's measure of the distance to the solutions.
THETA = 1 / sqrt(2)  # Korpelevich descends if γ‖F(x_k) − F(y_k)‖ ≤ θ‖x_k − y_k‖ (Lemma 5.1)
ETA = THETA / 2  # Popov descends if γ‖F(y_k) − F(y_{k−1})‖ ≤ η‖y_k − y_{k−1}‖ (Lemma 6.1)


def exponent(alpha: Number) -> Number:
    """α/(1−α), the power of the distance in Proposition 2.2, for α < 1."""
    return alpha / (1 - alpha)


def K(c: Any) -> tuple[Number, Number, Number]:
    """K0, K1 and K2 of Proposition 2.2, for α < 1."""
    t = 2 ** (c.alpha**2 / (1 - c.alpha))
    K1 = c.L1 * t * 3**c.alpha
    return c.L0 * (t + 1), K1, K1 * (c.L1 * (1 - c.alpha)) ** c.exponent


@formula
def beta(a: Number, b: Number, k: Number) -> Number:
    """β_k = a/(b + k). The value b = 0 stands for the constant β_k = a."""
    return a if everywhere(b == 0) else a / (b + k)


@formula
def clipped(beta: Number, n: Number) -> Number:
    """γ = β·min{1, 1/n}. Theorems 4.1 and 7.1."""
    return beta / largest(1.0, n)


@formula
def clipped_popov(beta: Number, n: Number, d: Number, exponent: Number) -> Number:
    """γ = β·min{1, 1/n, (d + 1)^(−α/(1−α))}. Section 8. The exponent 0 drops the last term."""
    return beta / largest(1.0, n, power(d + 1, exponent))


@formula
def normalized(beta: Number, n: Number) -> Number:
    """γ = β/n, or β where n = 0. Section 4."""
    return beta / (n + (n == 0))  # adds 1 where n is 0, in an array too


@formula
def _max_with_K1_term(c: Any, n: Number, K: Number) -> Number:
    """max{K, K1·n^α}. Since n^α ≤ max{1, n}, the slow power is skipped where K is the larger."""
    if everywhere(c.K1 * largest(1.0, n) <= K):
        return K
    return largest(K, c.K1 * n**c.alpha)


@formula
def theory_korpelevich(c: Any, n: Number) -> Number:
    """The step size of Theorem 5.2.

    α < 1:  γ = min{1/(4μ), 1/n, 1/(3√2·max{K0, K1·n^α, K2})}
    α = 1:  γ = min{1/(4μ), 1/(2√2·e·max{L0, L1·n})}
    """
    return 1 / theory_korpelevich_divisor(c, n)


@formula
def theory_korpelevich_divisor(c: Any, n: Number) -> Number:
    """1/γ for `theory_korpelevich`. It is separate so that the policy can cache the division."""
    if everywhere(c.alpha < 1):
        K = _max_with_K1_term(c, n, largest(c.K0, c.K2))
        return largest(4 * c.mu, n, 3 * sqrt(2) * K)
    return largest(4 * c.mu, 2 * sqrt(2) * e * largest(c.L0, c.L1 * n))


@formula
def theory_popov(c: Any, n: Number, d: Number) -> Number:
    """The step size of Theorem 6.2.

    α < 1:  γ = min{1/(4μ), 1/n, 1/(6√2·max{K0, K1·n^α, K2·(d + 1)^(α/(1−α))})}
    α = 1:  γ = min{1/(4μ), 1/n, 1/(2√2·(L0 + L1·n)·exp(L1·d + 1))}
    """
    if everywhere(c.alpha < 1):
        K = _max_with_K1_term(c, n, largest(c.K0, c.K2 * power(d + 1, c.exponent)))
        return 1 / largest(4 * c.mu, n, 6 * sqrt(2) * K)
    return 1 / largest(4 * c.mu, n, 2 * sqrt(2) * (c.L0 + c.L1 * n) * e ** (c.L1 * d + 1))


@formula
def improved_korpelevich(c: Any, n: Number) -> Number:
    """γ = min{1/(4μ), θ/(L0 + L1·((1 + θ)·n)^α)}, for every α. This is not in the paper.

    Between x_k and y_k, ‖F‖ stays below (1 + θ)·n. So `slope` is a Lipschitz constant of F there,
    and γ meets the condition in the comment on THETA. docs/methods.md has the argument.
    """
    slope = c.L0 + c.L1 * ((1 + THETA) * n) ** c.alpha
    return 1 / largest(4 * c.mu, slope / THETA)


@formula
def improved_popov(c: Any, n: Number, d: Number) -> Number:
    """γ = min{1/(4μ), η/slope}, where `slope` is a Lipschitz constant of F from y_{k−1} to y_k.

    α < 1:  slope = L0 + L1·B^α,  with B = ((1 + η)·n + L0·d)/(1 − α) + (L1·d)^(1/(1−α))
    α = 1:  slope = (L0 + L1·n)·exp(L1·d + η)

    B bounds ‖F‖ between those two points. This step size is not in the paper.
    """
    if everywhere(c.alpha < 1):
        B = ((1 + ETA) * n + c.L0 * d) / (1 - c.alpha) + power(c.L1 * d, c.exponent + 1)
        slope = c.L0 + c.L1 * B**c.alpha
    else:
        slope = (c.L0 + c.L1 * n) * e ** (c.L1 * d + ETA)
    return 1 / largest(4 * c.mu, slope / ETA)

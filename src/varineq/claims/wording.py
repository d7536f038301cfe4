"""Each claim in the paper's words, and our test of it in ours."""

from typing import NamedTuple


class Wording(NamedTuple):
    source: str
    says: str  # a clause, for a summary
    quote: str
    test: str  # completes "A start supports it if"


WORDING = {
    "beats-golden": Wording(
        "Section 8, on Figure 1",
        "all three methods beat the golden ratio baseline",
        "all three methods converge faster than the Korpelevich method with golden-ratio "
        "stepsizes for all three choices for α, p",
        "projection, Korpelevich and Popov are each faster than the baseline",
    ),
    "slows-with-p": Wording(
        "Section 8, on Figure 1",
        "every method slows as p grows",
        "when p and α increase, all methods slow down as predicted by the theory",
        "each of the four curves is faster at each p than at the next",
    ),
    "projection-fastest": Wording(
        "Section 8, on Figure 1",
        "projection is the fastest in Figure 1",
        "projection outperforms other methods",
        "projection is faster than Korpelevich and Popov with the steps of their theorems",
    ),
    "clipping-accelerates": Wording(
        "Section 8, on Figure 2",
        "clipped steps speed up Korpelevich and Popov",
        "diminishing stepsizes accelerate both methods",
        "both are faster with clipped steps than with the steps of their theorems",
    ),
    "clipping-ignores-p": Wording(
        "Section 8, on Figure 2",
        "p matters far less with clipped steps",
        "increasing values of the parameters α, p do not affect performance",
        "p slows each method at least 10 times less with clipped steps than with the steps of its "
        "theorem. The paper's words are qualitative, and contrast Figure 2 with Figure 1, so we "
        "do not ask for equal speeds",
    ),
    "projection-slowest-clipped": Wording(
        "Section 1, on Figure 2",
        "projection is the slowest in Figure 2",
        "projection appears to significantly slow down relative to the other two methods for "
        "various parameter settings",
        "Korpelevich and Popov with clipped steps are both faster than projection",
    ),
    "linear-to-unit-ball": Wording(
        "Section 4, after Corollary 4.2",
        "projection reaches distance 1 at a linear rate, start by start",
        "we show that this rate holds in our experiments",
        "projection reaches distance 1, and the second half of the way on a log scale takes at "
        "most twice as long as the first. This looks at the whole run, so no setting changes it",
    ),
    "lipschitz-example": Wording(
        "Section 2, after Proposition 2.5",
        "the example's Lipschitz constant is far above L₀ and L₁",
        "the Lipschitz constant is larger than L = 10⁷ − 1, while L₀ … and L₁ … are relatively "
        "small",
        "",
    ),
}

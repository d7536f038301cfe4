"""The statements in words: what each says, what is wrong with the false ones, and what has no row.

No verdict comes from here. A flaw is shown only beside a counterexample that a run has produced.
"""

from typing import Literal, NamedTuple

SAYS = {
    "quasi-sharp": "The example operator is p-quasi sharp with μ = 2^(1−p), for every p ≥ 1.",
    "alpha-symmetric": "The example operator is α-symmetric with the stated L₀ and L₁.",
    "two-point-bound": "An α-symmetric operator's change is bounded from its value at one end.",
    "two-point-converse": "That two-point bound implies α-symmetry with the same L₀ and L₁.",
    "projection-step": "A clipped or normalized step is no longer than β.",
    "projection-descent": "A clipped step cuts the squared distance by 2γ·dist^p, less β².",
    "normalized-descent": "So does a normalized step.",
    "projection-floor": "The projection method's step is at least the stated multiple of β.",
    "korpelevich-lemma": "Korpelevich's basic inequality holds for any operator and any step.",
    "korpelevich-step": "Korpelevich's step is short enough for F to change little along it.",
    "korpelevich-descent": "Each of Korpelevich's steps nears every solution.",
    "backtracking-step": "The step that backtracking accepts passes its test.",
    "backtracking-descent": "Korpelevich descends with backtracking too, which needs no constants.",
    "korpelevich-floor": "Korpelevich's steps stay above the stated floor.",
    "step-cap": "The steps of Korpelevich and Popov are at most 1/(4μ).",
    "korpelevich-linear": "At p = 2, Korpelevich converges at the stated linear rate.",
    "korpelevich-rate": "At p > 2, Korpelevich's distance stays below the stated bound.",
    "popov-lemma": "Popov's basic inequality holds for any operator and any step.",
    "popov-step": "Popov's step is short enough for F to change little between trial points.",
    "popov-descent": "Each of Popov's steps lowers the distance to a solution plus the lag.",
    "popov-floor": "Popov's steps stay above the stated floor.",
    "popov-linear": "At p = 2, Popov converges at the stated linear rate.",
    "popov-rate": "At p > 2, Popov's distance stays below the stated bound.",
    "clipping-step": "Along a clipped step, F changes by a bounded multiple of the step's length.",
    "clipping-descent": "With clipped steps, Korpelevich meets the stated descent inequality.",
    "clipping-floor": "The clipped step is at least the stated multiple of β.",
    "clipping-limit": "Korpelevich converges if the β's meet the conditions and sum to infinity.",
    "clipping-linear": "With a small constant β, it converges linearly at p = 2.",
    "clipping-corollary": "Under those conditions it converges like a power of the β's sum.",
    "projection-angle": "A projection makes an obtuse angle with every point of the set.",
    "projection-distance": "Projecting brings a point nearer to every point of the set.",
    "projection-nonexpansive": "Projecting does not move two points apart.",
    "summable-lemma": "A sequence that falls, but for summable errors, has a summable total fall.",
    "power-mean": "(a₁ + a₂)^p is at most 2^(p−1)·(a₁^p + a₂^p), for every p > 0.",
    "polyak-lemma": "A sequence that falls by a power of itself decays like a power of k.",
}


class Flaw(NamedTuple):
    """A `slip` is in a constant, an exponent or a range, and the conclusion survives it.

    An error of the kind `conclusion` makes the statement promise what does not happen.
    """

    kind: Literal["slip", "conclusion"]
    text: str


_NO_MU = Flaw("slip", "The factor μ is missing from the term that gives the decrease.")
_EXPONENT = Flaw(
    "slip",
    "Polyak's lemma is applied with p/2 for (p−2)/2. The bound fails, but the order that the proof "
    "gives, k^(−2/(p−2)), is better than the one printed.",
)
_NO_MARGIN = Flaw(
    "conclusion",
    "If β creeps up to the limit of its conditions, the iterates can stall. That takes L₁ = 0 "
    "and α = 1, where we read the K's as absent. A constant or falling β, as in the experiments, "
    "is safe.",
)

FLAWS = {
    ("two-point-converse", "printed"): Flaw(
        "slip", "The converse holds with K₀ and K₁ in place of L₀ and L₁. No proof uses it."
    ),
    ("projection-descent", "printed"): _NO_MU,
    ("normalized-descent", "printed"): _NO_MU,
    ("korpelevich-rate", "printed"): _EXPONENT,
    ("korpelevich-rate", "table"): Flaw(
        "slip", "The order is right, but the constant lacks the factor (p−2)·2^(1−p)."
    ),
    ("korpelevich-rate", "appendix"): Flaw("slip", "The proof's last line drops the factor μ."),
    ("popov-floor", "printed"): Flaw(
        "slip",
        "The floor has C₁ to the power α/2 where the step needs α, so it can be too high where "
        "‖F‖ is large.",
    ),
    ("popov-linear", "printed"): Flaw(
        "slip", "The rate inherits the floor of Theorem 6.2 (b). With the corrected floor it holds."
    ),
    ("popov-linear", "table"): Flaw(
        "slip",
        "The entry fails with the floor that Theorem 6.2 (b) prints. It holds with any true lower "
        "bound on the steps, which is how the table's caption defines that constant.",
    ),
    ("popov-rate", "printed"): _EXPONENT,
    ("popov-rate", "table"): Flaw("slip", "The order is right, but the constant has p for p − 2."),
    ("popov-rate", "appendix"): Flaw(
        "slip", "The proof's last line inherits the power α/2 in the floor."
    ),
    ("clipping-descent", "printed"): Flaw(
        "slip",
        "The second term of C₂ lacks the square that the proof has. It shows at α = 1, where C₂ is "
        "that term alone, and for α < 1 only with a β above 1.",
    ),
    ("clipping-floor", "printed"): Flaw(
        "slip",
        "C₁ takes ‖F‖ at the solution nearest to the farthest iterate, but ‖F‖ can differ between "
        "solutions. With a single solution the floor is right.",
    ),
    ("clipping-floor", "appendix"): Flaw(
        "slip",
        "The proof bounds the distance to one fixed solution by the distance to the solution set. "
        "With a single solution the floor is right.",
    ),
    ("clipping-limit", "printed"): _NO_MARGIN,
    ("clipping-corollary", "printed"): _NO_MARGIN,
    ("power-mean", "printed"): Flaw(
        "slip", "It needs p ≥ 1. The proofs use it only with exponents above 1."
    ),
}

_LIMIT = "A limit, which no finite run can decide. It follows from parts (a) and (b) by Lemma B.3"
_MEASURED = "results/orders.csv measures it"

# The numbered statements and parts that have no row, with the reason.
UNCHECKED = {
    "Assumptions 2.1, 2.3 and 2.4": "They are hypotheses. `varineq check` tests them on a problem.",
    "Proposition 2.2 (b), “if”": (
        "Its premise is about all pairs of points, which no sample establishes. It follows by "
        "cutting the segment into short pieces."
    ),
    "Theorem 4.1 (a), last sentence": (
        "The bound B is not named. Summing the corrected inequality gives B² = ‖x₀ − u*‖² + Σβ_k²."
    ),
    "Theorem 4.1 (c)": f"{_LIMIT}, and {_MEASURED}.",
    "Corollary 4.2": f"It names no rate, and any run that arrives has some rate; {_MEASURED}.",
    "Theorem 5.2 (c)": f"{_LIMIT}, and {_MEASURED}.",
    "Theorem 6.2 (c)": f"{_LIMIT}, and {_MEASURED}.",
    "Lemma B.2": "A cited theorem on random sequences. The proofs need only Lemma B.3.",
}

"""Judge the paper's experimental claims: `races` runs the starts, `verdicts` compares them."""

RUNNERS = (
    "projection-clipped",
    "korpelevich-theory",
    "popov-theory",
    "korpelevich-clipped",
    "popov-clipped",
    "eg_plus-golden",
    "korpelevich-golden",
    "graal-golden",
    "korpelevich-backtracking",
)
TARGET = 1e-6  # the distance that a race is to
FIRST_STEPS = (1e-3, 1e-2, 1e-1)  # that the baseline takes in place of its probe
MEASURES = {"iterations": "iterations", "calls": "operator calls", "distance": "the last distance"}

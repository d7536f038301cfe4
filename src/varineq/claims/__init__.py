"""Judge what the paper says about its experiments.

`races` runs every method from many starts, `definitions` has each claim with its test, and
`verdicts` applies the tests to the races. A *runner* is a method with its step policy.
"""

# One job races each of these groups. A job for each runner would spend half its time on
# starting the compiler.
RACES = {
    "methods": (
        "projection-clipped",
        "korpelevich-theory",
        "popov-theory",
        "korpelevich-clipped",
        "popov-clipped",
        "korpelevich-backtracking",
    ),
    "baselines": ("eg_plus-golden", "korpelevich-golden", "graal-golden"),
}
RUNNERS = RACES["methods"] + RACES["baselines"]

TARGET = 1e-6  # A run has arrived once it is this near to the solution.
FIRST_STEPS = (1e-3, 1e-2, 1e-1)  # The baselines run with each of these, and with their own probe.
MEASURES = {"iterations": "iterations", "calls": "operator calls", "distance": "the last distance"}

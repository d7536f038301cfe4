"""Judge the claims that the paper makes about its experiments, such as "projection is fastest".

The paper does not give its starts or the length of its runs, so we test each claim from many
starts, with several budgets and measures of speed. docs/claims.md explains the results.

    races.py         runs each runner from every start. A runner is a method with its policy.
    comparisons.py   decides which of two runs is faster.
    definitions.py   has each claim in the paper's words, with our test of it.
    claim_table.py   applies the tests to the races, and writes results/claims.csv.
"""

# The runners, in two groups. Each group is one job, since a job for each runner would spend half of
# its time on loading numba. The paper describes its baseline only loosely, so we try three.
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

TARGET = 1e-6  # a run has reached its goal once it is this close to the solution
# A baseline estimates its first step size from F. We also run it with these first step sizes.
FIRST_STEPS = (1e-3, 1e-2, 1e-1)
# The measures of speed, each with the words that describe it in a sentence.
MEASURES = {"iterations": "iterations", "calls": "operator calls", "distance": "the last distance"}

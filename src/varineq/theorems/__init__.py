"""Test the paper's theorems numerically, and keep track of which ones are proved in Coq.

Each inequality of the paper is written as a Python function. It is evaluated on runs of the
methods, and an optimizer searches for a problem on which it fails. The result is
results/theorems.csv, which docs/checks.md explains.

Each of these folders imports only from the rows below its own.

    programs, user_problem   what the workflow's jobs execute; `varineq.check` for a user's problem
    counterexamples          searches for a counterexample, and confirms it with 50 digits
    statements               each statement's formula, its place in the paper, and its erratum
    examples                 the problems and starts on which the statements are checked
    runs                     runs a method, and computes the quantities that the formulas use
"""

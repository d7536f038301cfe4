"""Audit the paper's statements.

`statements` and `floors` hold the inequalities, and `notes` their words. `checking` tests them on
the runs of `cases`, `search` looks for counterexamples in `families`, and `certificates` proves
some. `replay` repeats a counterexample in high precision, and `verdicts` writes the table.
`audit` does the same checks on a user's problem.
"""

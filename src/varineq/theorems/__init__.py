"""Check the paper's statements on runs of its methods.

`statements` and `floors` hold the inequalities, `cases` the runs, `checking` tests every iteration,
`replay` repeats a counterexample in high precision, and `verdicts` writes the table.
"""

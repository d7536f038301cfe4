"""Judge the paper's statements. docs/checks.md describes what the verdicts mean.

Each of these folders imports only from those in the rows below it.

    jobs, own    the workflow's jobs, and `varineq.check` on a user's own problem
    search       finds a counterexample, and repeats it in 50 digits
    statements   each statement, with its formula, its place in the paper, its meaning and erratum
    examples     the families of problems, and the runs on which the statements are checked
    runs         runs a method in float64 or in mpmath's numbers, on one problem or on many
"""

"""Search for a problem on which a statement fails, and confirm the failure with 50 digits.

A *candidate* is a choice of p, α, a family's parameters, a start and perhaps β. `candidates.py`
runs many at once in float64, and scores how close each comes to a violation. `evolution.py` and
`long_runs.py` are the two searches among them. `high_precision.py` repeats what they find, to rule
out rounding errors.
"""

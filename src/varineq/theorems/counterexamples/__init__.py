"""Search for a problem on which a statement fails, and confirm the failure with 50 digits.

`evolution.py` and `long_runs.py` are the two searches. Both work in float64, on the candidates of
`candidates.py`. `high_precision.py` repeats what they find, to rule out rounding errors.
"""

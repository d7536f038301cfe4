"""The solver, `varineq.solve`. It does not depend on the workflow, its files or its plots.

Start with `methods.py`, `policies.py` and `step_sizes.py`, which hold the paper's formulas.
`api.py` defines `solve`. It runs those methods through the folder `engine`, and the method "auto"
through the folder `auto`.
"""

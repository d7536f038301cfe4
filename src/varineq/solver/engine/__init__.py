"""What runs a method: `kernel` loops over the formulas, and `driver` advances it in batches.

`setup` picks the parts. For a user's code, `freezing` parts it from its data, `native` has numba
read that data as it runs, and `compiling` keeps the results and audits them.
"""

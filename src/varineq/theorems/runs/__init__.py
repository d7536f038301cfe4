"""Run a method in float64 or with 50 digits, and compute the quantities in the paper's formulas."""

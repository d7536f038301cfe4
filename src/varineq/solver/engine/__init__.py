"""What runs a method: `kernel` loops over the formulas, and `driver` advances it in batches."""

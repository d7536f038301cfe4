"""Search for a counterexample in float64, and confirm it in 50 digits."""

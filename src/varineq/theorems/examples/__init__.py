"""The problems on which the statements are checked, and the known counterexamples."""

"""The problems and starts on which the statements are checked, with the known counterexamples."""

"""Judge the claims of the paper's experiments: `races` runs the starts, `verdicts` compares them."""

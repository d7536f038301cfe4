"""Judge the paper's experimental claims: `races` runs the starts, `verdicts` compares them."""

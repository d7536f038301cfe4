"""What each rule runs: solve cells, summarize them, execute a notebook, verify the results."""

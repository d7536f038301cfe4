"""From a config to cells, and from cells to jobs: what the Snakefile and its rules call."""

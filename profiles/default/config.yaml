# Snakemake reads this profile by itself.
rerun-incomplete: true # after a kill, the same command finishes the work
keep-going: true # a cell that fails does not hold up the others
show-failed-logs: true # a failed job's own message reaches the screen
quiet: [host, reason] # a reason lists files; the plan names what has changed instead
scheduler: greedy # the default starts a solver for each choice

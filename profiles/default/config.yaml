# Snakemake reads this profile by itself.
rerun-incomplete: true # after a kill, the same command finishes the work
show-failed-logs: true # a failed job's own message reaches the screen

# Runs the jobs on a SLURM cluster (see docs/cluster.md):
#
# snakemake --profile workflow/profiles/slurm \
#     --default-resources slurm_account=ACCOUNT slurm_partition=PARTITION
#
# Memory and time are not set here. Each job requests its own, and more on each retry.
executor: slurm
jobs: 100 # in the queue at once
retries: 2
latency-wait: 60 # seconds for a shared file system to show a new file
keep-going: true

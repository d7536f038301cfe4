# snakemake --profile workflow/profiles/slurm \
#     --default-resources slurm_account=ACCOUNT slurm_partition=PARTITION
# Each rule asks for its own memory and time, which grow with its work and with each retry.
executor: slurm
jobs: 100 # in the queue at once
retries: 2
latency-wait: 60 # seconds for a shared file system to show a new file
keep-going: true

# snakemake --profile workflow/profiles/slurm
# Each costly rule declares its memory, time and threads. The first two scale with the data, and
# double with each retry. docs/cluster.md says how to add an account and a partition.
executor: slurm
jobs: 200
local-cores: 2
retries: 2
keep-going: true
latency-wait: 60

# Snakemake looks here, beside the Snakefile, on every run.
# Together these let a killed run resume with the same command.
rerun-incomplete: true
# The Snakefile takes a lock of its own, which a killed run does not leave behind.
nolock: true

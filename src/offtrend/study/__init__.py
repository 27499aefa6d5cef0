"""What the Snakemake study needs beyond the methods: its config, inputs and report."""

"""What only Snakemake needs."""

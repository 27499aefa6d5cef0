"""Fit the lip cancer data under each spatial prior."""

from offtrend.context import Context
from offtrend.settings import StanSettings
from offtrend.study import job
from offtrend.study.lip_cancer import risks_by_prior
from offtrend.tables import write_csv

snakemake = job.start(globals())
files = snakemake.input
context = Context(snakemake.params.seed, snakemake.threads, StanSettings(**snakemake.params.stan))
write_csv(
    risks_by_prior(files.cases, files.expected, files.adjacency, context), snakemake.output.table
)

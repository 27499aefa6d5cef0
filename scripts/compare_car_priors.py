"""Fit the lip cancer data under each spatial prior."""

from offtrend.core.context import Context
from offtrend.core.settings import StanSettings
from offtrend.output.spreadsheet import write_csv
from offtrend.study.lip_cancer import risks_by_prior
from offtrend.study.workflow import job

snakemake = job.start(globals())
files = snakemake.input
context = Context(snakemake.params.seed, snakemake.threads, StanSettings(**snakemake.params.stan))
write_csv(
    risks_by_prior(files.cases, files.expected, files.adjacency, context), snakemake.output.table
)

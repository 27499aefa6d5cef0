"""Score every method against the truth."""

from offtrend.output.atomic import write_text
from offtrend.output.netcdf import load_truth
from offtrend.output.spreadsheet import write_csv
from offtrend.study.comparison import compare, latex_table
from offtrend.study.workflow import job

snakemake = job.start(globals())
runs = job.by_dataset(snakemake.input.runs)
comparison = compare(runs, dict(zip(runs, map(load_truth, snakemake.input.truths), strict=True)))
write_csv(comparison, snakemake.output.table)
write_text(snakemake.output.latex, latex_table(comparison))

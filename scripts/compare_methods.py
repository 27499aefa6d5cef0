"""Score every method against the truth."""

from offtrend.files import write_text
from offtrend.simulation.truth import Truth
from offtrend.study import job
from offtrend.study.comparison import compare, latex_table
from offtrend.tables import write_csv

snakemake = job.start(globals())
runs = job.by_dataset(snakemake.input.runs)
comparison = compare(runs, dict(zip(runs, map(Truth.load, snakemake.input.truths), strict=True)))
write_csv(comparison, snakemake.output.table)
write_text(snakemake.output.latex, latex_table(comparison))

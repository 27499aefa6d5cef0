"""Draw a model's diagram."""

from offtrend.report.figures.style import save
from offtrend.study.figures.diagrams import model_diagram
from offtrend.study.workflow import job

snakemake = job.start(globals())
save(model_diagram(snakemake.wildcards.model), snakemake.output)

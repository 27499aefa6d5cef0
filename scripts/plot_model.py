"""Draw a model's diagram."""

from offtrend.figures.diagrams import model_diagram
from offtrend.figures.style import save
from offtrend.study import job

snakemake = job.start(globals())
save(model_diagram(snakemake.wildcards.model), snakemake.output)

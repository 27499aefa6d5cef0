"""Draw a data set's general and deviant trends."""

from offtrend.figures.style import save
from offtrend.figures.trends import true_trends
from offtrend.simulation.truth import Truth
from offtrend.storage import load_panel
from offtrend.study import job

snakemake = job.start(globals())
save(
    true_trends(load_panel(snakemake.input.panel), Truth.load(snakemake.input.truth)),
    snakemake.output,
)

"""Draw some of a method's control charts."""

import pandas as pd

from offtrend.figures.charts import control_charts
from offtrend.figures.style import save
from offtrend.simulation.truth import Truth
from offtrend.study import job

snakemake = job.start(globals())
files = snakemake.input
areas, cells = (
    pd.read_csv(file, dtype={"area": str, "period": str}) for file in (files.areas, files.cells)
)
save(control_charts(areas, cells, Truth.load(files.truth).unusual), snakemake.output)

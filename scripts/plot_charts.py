"""Draw some of a method's control charts."""

import pandas as pd

from offtrend.output.netcdf import load_truth
from offtrend.report.figures.style import save
from offtrend.study.figures.charts import control_charts
from offtrend.study.workflow import job

snakemake = job.start(globals())
files = snakemake.input
areas, cells = (
    pd.read_csv(file, dtype={"area": str, "period": str}) for file in (files.areas, files.cells)
)
save(control_charts(areas, cells, load_truth(files.truth).unusual), snakemake.output)

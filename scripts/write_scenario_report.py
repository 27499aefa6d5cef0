"""Write the replicated comparison's HTML page."""

from pathlib import Path

import pandas as pd

from offtrend.output.atomic import write_text
from offtrend.study import roads
from offtrend.study.scenario_report import scenario_report
from offtrend.study.workflow import job

snakemake = job.start(globals())
files = snakemake.input
page = scenario_report(
    pd.read_csv(files.comparison),
    pd.read_csv(files.rates),
    pd.read_csv(files.long_run),
    Path(files.cleaning).read_text("utf-8").splitlines(),
    {file.stem: file for file in map(Path, files.figures)},
    roads.results(pd.read_csv(files.roads[0]), *files.roads[1:]) if files.roads else None,
)
write_text(snakemake.output.page, page)

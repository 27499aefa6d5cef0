"""Write the replicated comparison's HTML page."""

from pathlib import Path

import pandas as pd

from offtrend.files import write_text
from offtrend.study import job
from offtrend.study.scenario_report import scenario_report

snakemake = job.start(globals())
files = snakemake.input
page = scenario_report(
    pd.read_csv(files.comparison),
    pd.read_csv(files.rates),
    Path(files.cleaning).read_text("utf-8").splitlines(),
    {file.stem: file for file in map(Path, files.figures)},
)
write_text(snakemake.output.page, page)

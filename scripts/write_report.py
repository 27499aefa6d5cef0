"""Write the study's HTML page."""

from pathlib import Path

import pandas as pd

from offtrend.output.atomic import write_text
from offtrend.study.report import study_report
from offtrend.study.workflow import job

snakemake = job.start(globals())
files, params = snakemake.input, snakemake.params
page = study_report(
    params.study,
    pd.read_csv(files.comparison, dtype={"dataset": str}),
    job.by_dataset(files.runs),
    Path(files.cleaning).read_text("utf-8").splitlines(),
    dict(zip(params.figures, map(Path, files.figures), strict=True)),
    params.compare_with_thesis,
    params.from_thesis,
)
write_text(snakemake.output.page, page)

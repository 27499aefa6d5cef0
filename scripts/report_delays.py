"""Gather the replays' scores in one table and one page."""

import pandas as pd

from offtrend.output.atomic import write_text
from offtrend.output.spreadsheet import write_csv
from offtrend.report.rendering import render
from offtrend.study.workflow import job

snakemake = job.start(globals())
table = pd.concat(map(pd.read_csv, snakemake.input.scores))
write_csv(table, snakemake.output.comparison)
(template,) = (file for file in snakemake.input.templates if file.endswith("replays.html"))
write_text(snakemake.output.page, render(template, rows=table.to_dict("records")))

"""Gather the monitors' scores in one table, one figure and one page."""

import pandas as pd

from offtrend.output.atomic import write_text
from offtrend.output.spreadsheet import write_csv
from offtrend.report.figures.style import save
from offtrend.report.rendering import render
from offtrend.study.figures.monitors import detection_curves
from offtrend.study.workflow import job

snakemake = job.start(globals())
table, output = pd.concat(map(pd.read_csv, snakemake.input.scores)), snakemake.output
write_csv(table, output.comparison)
save(detection_curves(table), output.figure)
rows = table[table["false_alarm_rate"] == 0.005].to_dict("records")
(template,) = (file for file in snakemake.input.templates if file.endswith("monitoring.html"))
write_text(output.page, render(template, rows=rows, figure=output.figure[1]))

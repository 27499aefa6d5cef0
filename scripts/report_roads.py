"""Write the road case study's figure, table and page."""

from pathlib import Path

from offtrend.output.atomic import write_text
from offtrend.output.netcdf import load_panel
from offtrend.output.spreadsheet import write_csv
from offtrend.report.figures.style import save, warn
from offtrend.report.rendering import render
from offtrend.study import boulieri, roads
from offtrend.study.figures.cases import districts_against_nation
from offtrend.study.findings import merged_warnings
from offtrend.study.workflow import job

snakemake = job.start(globals())
out, panel = snakemake.output, load_panel(snakemake.input.panel)
runs = {Path(file).parent.name: roads.Run.read(file) for file in snakemake.input.runs}
lead, table = roads.leading(runs), roads.flag_table(runs)
figure = districts_against_nation(panel, roads.highest_three(runs[lead]), runs[lead].cells)
save(warn(figure, runs[lead].warnings), out.figure)
write_csv(table, out.table)
results = roads.results(table, out.figure[1], snakemake.input.warnings)
warnings = merged_warnings(
    ("road", label, text) for label, run in runs.items() for text in run.record["warnings"]
)
write_text(out.page, render(roads.TEMPLATE, roads=results, boulieri=boulieri, warnings=warnings))

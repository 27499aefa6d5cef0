"""Write the road case study's figure, table and page."""

from pathlib import Path

from offtrend.figures.cases import districts_against_nation
from offtrend.figures.style import save, warn
from offtrend.files import write_text
from offtrend.pages import render
from offtrend.storage import load_panel
from offtrend.study import boulieri, job, roads
from offtrend.tables import write_csv

snakemake = job.start(globals())
out, panel = snakemake.output, load_panel(snakemake.input.panel)
runs = {Path(file).parent.name: roads.Run.read(file) for file in snakemake.input.runs}
lead, table = roads.leading(runs), roads.flag_table(runs)
figure = districts_against_nation(panel, roads.highest_three(runs[lead]), runs[lead].cells)
save(warn(figure, runs[lead].warnings), out.figure)
write_csv(table, out.table)
values = {"panel": panel, "runs": runs, "lead": lead, "paper": boulieri, "figure": out.figure[1]}
write_text(out.page, render("roads.html", rows=table.to_dict("records"), **values))

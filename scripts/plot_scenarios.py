"""Draw one figure of the replicated comparison."""

import pandas as pd

from offtrend.report.figures.style import save, warn
from offtrend.study.boulieri import beside_paper
from offtrend.study.figures import scenarios
from offtrend.study.rates import convergence_warnings
from offtrend.study.workflow import job

snakemake = job.start(globals())
tables = {name: pd.read_csv(file) for name, file in snakemake.input.items() if name != "code"}
draw, table = {
    "errors": (scenarios.error_grids, tables["rates"]),
    "paper": (scenarios.against_paper, beside_paper(tables["rates"])),
    "by-expected": (scenarios.sensitivity_by_expected, tables["by_expected"]),
    "calibration": (scenarios.calibration_plot, tables["calibration"]),
}[snakemake.wildcards.figure]
save(warn(draw(table), convergence_warnings(tables["comparison"])), snakemake.output)

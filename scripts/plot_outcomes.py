"""Map the areas that a method found, missed and falsely flagged."""

import pandas as pd

from offtrend.core.convergence import Convergence
from offtrend.output.netcdf import load_truth
from offtrend.output.run_folder import read_run
from offtrend.report.figures.maps import outcomes
from offtrend.report.figures.style import save, warn
from offtrend.study.area_map import StudyMap
from offtrend.study.workflow import job

snakemake = job.start(globals())
files = snakemake.input
figure = outcomes(
    StudyMap.load(files.map).shapes,
    pd.read_csv(files.areas)["flagged"].to_numpy(),
    load_truth(files.truth).unusual,
    f"{snakemake.wildcards.method}, {snakemake.wildcards.dataset} data",
)
fits = map(Convergence.from_record, read_run(files.run)["diagnostics"])
save(warn(figure, [warning for fit in fits for warning in fit.warnings]), snakemake.output)

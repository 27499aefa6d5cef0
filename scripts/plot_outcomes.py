"""Map the areas that each method found, missed and falsely flagged."""

from pathlib import Path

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
shapes, unusual = StudyMap.load(files.map).shapes, load_truth(files.truth).unusual
for areas, run in zip(files.areas, files.runs, strict=True):
    method, flagged = Path(run).parent.name, pd.read_csv(areas)["flagged"].to_numpy()
    figure = outcomes(shapes, flagged, unusual, f"{method}, {snakemake.wildcards.dataset} data")
    fits = map(Convergence.from_record, read_run(run)["diagnostics"])
    warn(figure, [warning for fit in fits for warning in fit.warnings])
    save(figure, job.figure_files(snakemake, f"outcomes-{method}"))

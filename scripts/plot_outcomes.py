"""Map the areas that a method found, missed and falsely flagged."""

import pandas as pd

from offtrend.convergence import Convergence
from offtrend.figures.maps import outcomes
from offtrend.figures.style import save, warn
from offtrend.results import read_run
from offtrend.simulation.truth import Truth
from offtrend.study import job
from offtrend.study.geography import StudyMap

snakemake = job.start(globals())
files = snakemake.input
figure = outcomes(
    StudyMap.load(files.map).shapes,
    pd.read_csv(files.areas)["flagged"].to_numpy(),
    Truth.load(files.truth).unusual,
    f"{snakemake.wildcards.method}, {snakemake.wildcards.dataset} data",
)
fits = map(Convergence.from_record, read_run(files.run)["diagnostics"])
save(warn(figure, [warning for fit in fits for warning in fit.warnings]), snakemake.output)

"""Simulate one data set's counts."""

from dataclasses import replace

import pandas as pd

from offtrend.simulation.design import Design, simulate_counts
from offtrend.storage import save_panel
from offtrend.study import job
from offtrend.study.geography import StudyMap

snakemake = job.start(globals())
area_map = StudyMap.load(snakemake.input.map)
areas = pd.read_csv(snakemake.input.areas)
panel, truth = simulate_counts(
    Design(**snakemake.params.design),
    area_map.neighbours,
    area_map.expected,
    areas["log_risk"].to_numpy(),
    areas["unusual"].to_numpy(),
    job.dataset_seed(snakemake),
)
save_panel(replace(panel, geometry=area_map.shapes), snakemake.output.panel)
truth.save(snakemake.output.truth)

"""The tutorial's invented download, laid out as a statistics office would publish it."""

from itertools import product

import numpy as np
import pandas as pd

from offtrend.core.neighbours import Neighbours
from offtrend.core.seeds import stream
from offtrend.simulation.fields import random_walk

DOWNLOAD_FILES = ("download-admissions.csv", "download-population.csv", "download-awkward.csv")
_YEARS = list(range(2013, 2025))
_TREES = ("Alder", "Ash", "Beech", "Birch", "Elm", "Hazel", "Holly", "Oak", "Rowan", "Willow")
_ENDINGS = ("bridge", "combe", "dale", "field", "ford", "ley", "mouth", "wick")


def download_texts(neighbours: Neighbours) -> dict[str, str]:
    """Return the text of each of the tutorial's downloads, by file name.

    The map may have up to 80 areas. The file of populations stops a year short of the counts.
    """
    rng, shape = stream(1, "download"), (len(neighbours.areas), len(_YEARS))
    names = rng.permutation(["".join(parts) for parts in product(_TREES, _ENDINGS)])[: shape[0]]
    districts = pd.MultiIndex.from_arrays([neighbours.areas, names], names=["Code", "Name"])
    growth = np.outer(rng.normal(0.005, 0.005, shape[0]), range(shape[1]))
    population = (rng.lognormal(10.9, 0.9, (shape[0], 1)) * np.exp(growth)).round(-2)
    population[3] = 6000  # so few that some counts are suppressed

    ratio = np.ones(shape)
    ratio[[30, *neighbours.of(30)[:3]], 8:10] = 1.6  # neighbours that rise for two years
    ratio[1, 4:] = np.linspace(1, 1.9, shape[1] - 4)  # an area that pulls away
    ratio[10, 5] = 0.3  # a year in which a hospital's returns were lost
    ordinary = random_walk(shape[1], 0.08, rng) + rng.normal(0, 0.15, (shape[0], 1))
    mean = population / 1000 * ratio * np.exp(ordinary + rng.normal(0, 0.04, shape))
    counts = pd.DataFrame(rng.poisson(mean), districts, _YEARS)

    total = counts.sum().to_frame(("T00", "WHOLE ISLAND")).T
    shown = counts.astype(object).mask((counts > 0) & (counts < 5), "*")
    admissions = pd.concat([total, shown]).rename_axis(districts.names)
    people = pd.DataFrame(population.astype(int), districts, _YEARS).iloc[:, :-1]
    awkward = pd.concat(
        [
            counts.add_prefix("Asthma ").add_suffix(" under 65s"),
            pd.DataFrame(population.astype(int), districts, _YEARS)
            .add_prefix("Residents ")
            .add_suffix(" under 65s"),
        ],
        axis=1,
    )
    texts = (
        "Emergency admissions for asthma by district\nSimulated data\n\n"
        + admissions.to_csv(lineterminator="\n")
        + "\n* Counts from 1 to 4 are suppressed.\n",
        "Mid-year population estimates\nSimulated data\n\n" + people.to_csv(lineterminator="\n"),
        "Extract from the admissions system\nSimulated data\n\n"
        + awkward.to_csv(lineterminator="\n"),
    )
    return dict(zip(DOWNLOAD_FILES, texts, strict=True))

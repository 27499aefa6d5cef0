"""The spatial priors on Scottish lip cancer (Clayton and Kaldor, 1987)."""

import numpy as np
import pandas as pd

from offtrend.core.context import Context
from offtrend.core.neighbours import Neighbours
from offtrend.errors import InputError
from offtrend.models.stan import common
from offtrend.models.stan.fit import draws_of, fit_model


def risks_by_prior(cases: str, expected: str, adjacency: str, context: Context) -> pd.DataFrame:
    """Fit the model under each spatial prior, and return each county's mean relative risks.

    The three files must have their rows in the same order.
    """
    counts, denominators, matrix = (
        pd.read_csv(file, index_col=0) for file in (cases, expected, adjacency)
    )
    if not len(counts) == len(denominators) == len(matrix) == matrix.shape[1]:
        raise InputError(
            f"{cases}, {expected} and {adjacency} must each have a row for each county."
        )
    neighbours = Neighbours(tuple(map(str, counts.index)), np.argwhere(matrix.to_numpy()))
    # With a second period that is missing, the common model is the BYM model of the first.
    padded = [
        np.pad(table.to_numpy(dtype=float), ((0, 0), (0, 1))) for table in (counts, denominators)
    ]
    risks = pd.DataFrame({"area": neighbours.areas})
    for prior in ("proper", "intrinsic", "absolute"):
        data = common.common_data(padded[0], padded[1], neighbours, prior)
        own = context.within(prior)
        fitted = fit_model(common.MODEL, data, own, area=neighbours.areas, period=["1", "2"])
        risks[prior] = np.exp(draws_of(fitted, "level") + draws_of(fitted, "trend")[:, [0]]).mean(
            axis=0
        )
        risks[f"{prior}_converged"] = bool(fitted.attrs["converged"])
    return risks

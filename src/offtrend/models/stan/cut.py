"""Compare the common and area-specific models after fitting each alone (a "cut")."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from offtrend.core.panel import Panel
from offtrend.core.types import Floats
from offtrend.models.stan.fit import draws_of


def log_likelihood_ratios(panel: Panel, common: xr.DataTree, own: xr.DataTree) -> Iterator[Floats]:
    """Yield for each area log p(count

    own trend) − log p(count

    common), as draws × periods.
    """
    counts, expected = panel.filled()
    level, trend = draws_of(common, "level"), draws_of(common, "trend")
    own_rates = draws_of(own, "log_rate")
    column = {area: index for index, area in enumerate(own["posterior"]["area"].to_numpy())}
    # The fits are independent, so any pairing will do. An extended fit has draws to spare.
    n_draws = min(len(level), len(own_rates))
    step, own_step = len(level) // n_draws, len(own_rates) // n_draws
    for index, area in enumerate(panel.areas):
        shared = (level[:, [index]].astype(float) + trend)[::step][:n_draws]
        alone = own_rates[::own_step, column[area]][:n_draws] if area in column else shared
        difference = alone - shared
        yield counts[index] * difference - expected[index] * np.exp(shared) * np.expm1(difference)

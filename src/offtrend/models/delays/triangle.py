"""Build the reporting triangle of a panel's recent periods, to the longest delay that matters."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from offtrend.core.panel import Panel
from offtrend.core.types import Booleans, Floats
from offtrend.models.delays.dispersion import winsorised

# A delay matters while more than this share of the map's cases comes after it.
_NEGLIGIBLE = 0.005
# The number of recent periods that are treated as incomplete lies between these.
_LEAST_DELAYS, _MOST_DELAYS = 4, 30
# So many periods before the incomplete ones are kept to learn from.
_HISTORY = 60


@dataclass(frozen=True)
class Triangle:
    """The reporting triangle: each recent period's count as it stood after each delay.

    A period's lag is how far it lies before the last, so arrays run back in time. `known[area, lag,
    delay]` is the count as it stood when that period's lag was `delay`, and `published[lag, delay]`
    says whether a release showed it then. `counts` are the present counts, and are zero where they
    are not `observed`.
    """

    counts: Floats
    observed: Booleans
    known: Floats
    published: Booleans
    is_daily: bool

    @classmethod
    def of(cls, panel: Panel) -> Self:
        """Build the triangle of a panel that has dates of report."""
        reports = panel.reports
        assert reports is not None
        n_lags = min(len(panel.periods), _MOST_DELAYS + _HISTORY)
        observed = np.isfinite(panel.counts[:, ::-1][:, :n_lags])
        counts = np.where(observed, panel.counts[:, ::-1][:, :n_lags], 0)
        lag = len(panel.periods) - 1 - reports.period
        used = np.flatnonzero(lag < n_lags)
        used = used[observed[reports.area[used], lag[used]]]
        area, lag, added = reports.area[used], lag[used], reports.count[used]
        delay = (lag - reports.age[used]).clip(0)

        age = np.arange(n_lags)[:, None] - np.arange(_MOST_DELAYS + 1)
        within = (age >= 0) & (age < len(reports.released))
        published = within & reports.released[np.where(within, age, 0)]
        by_delay = np.zeros((n_lags, _MOST_DELAYS + 2))
        np.add.at(by_delay, (lag, delay.clip(max=_MOST_DELAYS + 1)), added)
        # The cases in the first release have unknown delays.
        n_delays = _longest_delay(
            by_delay[:, :-1], within & (age < len(reports.released) - 1), counts
        )
        n_delays = min(n_delays, n_lags)

        shape = (*counts.shape, n_delays + 2)
        cell = np.ravel_multi_index((area, lag, delay.clip(max=n_delays + 1)), shape)
        steps = np.bincount(cell, added, np.prod(shape)).reshape(shape)
        known = (counts[..., None] - steps.sum(axis=2, keepdims=True) + steps.cumsum(axis=2)).clip(
            0
        )
        return cls(
            counts, observed, known[..., :-1], published[:, :n_delays], 7 in (panel.cycles or ())
        )

    @property
    def n_delays(self) -> int:
        """Return how many of the last periods are taken to be incomplete."""
        return self.published.shape[1]

    @property
    def behind(self) -> int:
        """Return the number of periods since the last release, which is 0 unless reports stop."""
        return int(self.published[:, 0].argmax())

    def of_areas(self, areas: slice) -> Self:
        """Return the triangle of only these areas."""
        return replace(
            self, counts=self.counts[areas], observed=self.observed[areas], known=self.known[areas]
        )

    def before(self, age: int) -> Self:
        """Return the triangle as it stood `age` periods ago.

        Counts that were already taken as complete then keep any revisions that have come since.
        """
        known, counts = self.known[:, age:], self.counts[:, age:].copy()
        lags = np.arange(min(self.n_delays, counts.shape[1]))
        counts[:, lags] = known[:, lags, lags]
        return type(self)(
            counts,
            self.observed[:, age:],
            known[..., : len(lags) + 1],
            self.published[age:, : len(lags)],
            self.is_daily,
        )


def _longest_delay(added: Floats, watched: Booleans, counts: Floats) -> int:
    """Return the first delay from which only a negligible share of cases is still to come.

    It is at least `_LEAST_DELAYS`. `added` is the cases reported, by lag and delay, and `watched`
    marks those whose arrival could be seen.
    """
    totals = counts.sum(axis=0)
    shares = np.zeros(added.shape[1])
    for delay in np.flatnonzero((watched & (totals > 0)[:, None]).any(axis=0)):
        lags = watched[:, delay] & (totals > 0)
        # One revision of the whole history is no sign of long delays.
        shares[delay] = winsorised((added[lags, delay] / totals[lags])[None]).mean()
    to_come = np.abs(shares[:0:-1].cumsum()[::-1])
    return max(_LEAST_DELAYS, 1 + int(np.flatnonzero(to_come > _NEGLIGIBLE).max(initial=0)))

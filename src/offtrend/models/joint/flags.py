"""From probabilities to flags, with the false discovery rate held for areas, episodes and cells."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import expit

from offtrend.core.types import Booleans, Floats, Integers
from offtrend.models.joint.catalogue import KINDS, Catalogue
from offtrend.models.joint.posterior import Posterior

# Cells at least this likely mark out where an episode may be.
_POSSIBLE = 0.25


@dataclass(frozen=True)
class Runs:
    """Runs of consecutive periods, each in one area and one direction.

    Each array has an entry for every run, which lasts from period `first` to `last`. `probability`
    is the probability that an episode in that direction overlaps it, and `kind` is the index in
    KINDS of its likeliest kind.
    """

    area: Integers
    first: Integers
    last: Integers
    is_rise: Booleans
    probability: Floats
    kind: Integers

    def __len__(self) -> int:
        return len(self.area)

    @classmethod
    def of(cls, cells: Booleans, posterior: Posterior, catalogue: Catalogue) -> Self:
        """Find the runs of marked cells, in order of area and time.

        `cells` is 2 × areas × periods, with the falls first and then the rises.
        """
        side, area, edge = np.nonzero(np.diff(cells, prepend=False, append=False))
        order = 2 * np.lexsort((edge[::2], area[::2]))
        side, area, first, last = side[order], area[order], edge[order], edge[order + 1] - 1
        by_area = posterior.chances.tocsr()
        chances, shares = np.zeros(len(area)), np.zeros((len(area), len(KINDS)))
        for run in range(len(area)):
            own = slice(*by_area.indptr[area[run] : area[run] + 2])
            shape = catalogue.shape_of(by_area.indices[own])
            overlap = np.minimum(catalogue.last[shape], last[run]) + 1
            overlap = (overlap - np.maximum(catalogue.first[shape], first[run])).clip(0)
            chance = by_area.data[own] * (catalogue.is_rise(by_area.indices[own]) == side[run])
            chances[run] = chance[overlap > 0].sum()
            shares[run] = np.bincount(catalogue.kind[shape], chance * overlap, len(KINDS))
        probability = np.minimum(chances, expit(posterior.log_odds[area]))
        return cls(area, first, last, side == 1, probability, shares.argmax(axis=1))

    def periods(self, n_periods: int) -> Booleans:
        """Return a mask, runs × periods, of the periods in each run."""
        every = np.arange(n_periods)
        return (every >= self.first[:, None]) & (every <= self.last[:, None])


def flag_cells(
    posterior: Posterior,
    catalogue: Catalogue,
    usable: Booleans,
    rule: Callable[[Floats], Booleans],
) -> Booleans:
    """Return the cells to flag, as 2 × areas × periods with the falls first and then the rises.

    `rule` takes probabilities and says which of them pass. It is applied to areas, to episodes and
    then to the cells of the episodes that pass.

    In a long series most areas have an episode at some time, so an area is flagged only with an
    episode that passes among episodes. Such an episode has at least its likeliest cell flagged.
    """
    falls, rises = posterior.cover
    cover = np.array([falls * (falls > rises), rises * (rises >= falls)])
    possible = Runs.of(cover > _POSSIBLE, posterior, catalogue)
    area_passes = rule(np.where(usable.any(axis=1), expit(posterior.log_odds), np.nan))
    passes = rule(possible.probability) & area_passes[possible.area]

    candidates, peaks = np.full(cover.shape, np.nan), np.zeros(cover.shape, dtype=bool)
    for run in np.flatnonzero(passes):
        area, periods = possible.area[run], np.arange(possible.first[run], possible.last[run] + 1)
        periods, side = periods[usable[area, periods]], int(possible.is_rise[run])
        if len(periods):
            candidates[side, area, periods] = cover[side, area, periods]
            peaks[side, area, periods[cover[side, area, periods].argmax()]] = True
    return rule(candidates.ravel()).reshape(cover.shape) | peaks


def borne_out(flags: Booleans, usable: Booleans, excess: Floats) -> Booleans:
    """Return the flags without the runs whose cases, in all, lie on the other side of the baseline.

    The probabilities rest on approximations, and on what other areas did, so such a run can pass.
    `excess` is each count less its baseline. It is NaN where the count is suppressed, and a run
    with such a cell is kept.
    """
    kept, excess = flags.copy(), np.where(usable, excess, 0)
    edges = np.argwhere(np.diff(bridged(flags, usable), prepend=False, append=False))
    for (side, area, first), stop in zip(edges[::2], edges[1::2, 2], strict=True):
        if (2 * side - 1) * excess[area, first:stop].sum() <= 0:
            kept[side, area, first:stop] = False
    return kept


def bridged(flags: Booleans, usable: Booleans) -> Booleans:
    """Return the flags with each gap filled, if it has only missing cells and a flag at both ends.

    Missing counts then do not break an episode in two.
    """
    periods = np.arange(usable.shape[1])
    before = np.maximum.accumulate(np.where(usable, periods, 0), axis=1)
    after = np.minimum.accumulate(np.where(usable, periods, periods[-1])[:, ::-1], axis=1)[:, ::-1]
    return np.take_along_axis(flags, before[None], 2) & np.take_along_axis(flags, after[None], 2)

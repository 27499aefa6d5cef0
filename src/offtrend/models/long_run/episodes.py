"""Sort the episodes that the joint model has found into spikes and lasting departures."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from offtrend.core.types import Booleans, Floats
from offtrend.models.joint.catalogue import KINDS
from offtrend.models.joint.fit import Fit
from offtrend.models.long_run.spikes import longest_spike_at_an_end


@dataclass(frozen=True)
class FoundEpisodes:
    """The episodes that the joint model has found, as areas × periods.

    `spikes` marks the cells that are more likely than not in a spike.

    `lasting` is the log ratio of the other episodes, in an area that likely has one. Neither
    depends on which direction or size of episode the analyst has asked about.
    """

    spikes: Booleans
    lasting: Floats

    @classmethod
    def of(cls, fit: Fit) -> Self:
        catalogue, chances, usable = fit.catalogue, fit.weighed.chances.tocoo(), fit.counts.usable
        area, episode = chances.coords
        is_spike = catalogue.kind[catalogue.shape_of(episode)] == KINDS.index("spike")
        # The three layers are falls that are spikes, rises that are spikes, and all other kinds.
        rows = area + len(usable) * np.where(is_spike, catalogue.is_rise(episode), 2)
        cover = catalogue.total(rows, episode, chances.data, 3 * len(usable))
        falls, rises, others = cover.reshape(3, *usable.shape) > 0.5
        steps = _long_at_an_end(falls, usable) | _long_at_an_end(rises, usable)
        spikes = (falls | rises) & ~steps
        departure = fit.counts.within_reach(fit.ordinary, fit.weighed.departure)
        return cls(spikes, departure * ~spikes * (others | steps).any(axis=1, keepdims=True))


def _long_at_an_end(cells: Booleans, usable: Booleans) -> Booleans:
    """Return the runs of `cells` that open or close an area's counts, and are too long for spikes.

    Such a run is a lasting step, even if the joint model has pieced it together from spikes.
    """
    found = np.zeros(cells.shape, dtype=bool)
    for order in (slice(None), slice(None, None, -1)):
        run = np.logical_and.accumulate((cells | ~usable)[:, order], axis=1)[:, order] & usable
        found |= run & (run.sum(axis=1) > longest_spike_at_an_end(usable.sum(axis=1)))[:, None]
    return found

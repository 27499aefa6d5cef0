"""Abrupt departures: spikes, dips and lasting shifts, as a Markov chain."""

import numpy as np

from offtrend.core.neighbours import Neighbours
from offtrend.core.types import Floats
from offtrend.kernels.chain import Smoothed
from offtrend.models.joint.departures import DepartureCounts
from offtrend.models.joint.kinds import Kind, Round, smooth

NEGLIGIBLE = 0.003
MOST_UNSEEN = 3


class Abrupt(Kind):
    """`free` is the pass in which an area may depart. It includes the path that never does, whose
    prior probability is `quiet` and posterior `stayed`. An unusual area departs at least once."""

    def __init__(self, departure_counts: DepartureCounts) -> None:
        super().__init__(len(departure_counts.unseen))
        self.departure_counts = departure_counts
        self.quiet, self.stayed = np.zeros((2, len(departure_counts.unseen)))
        self.free: Smoothed | None = None

    def weigh(self, now: Round) -> None:
        chain = self.departure_counts.chain(now.sizes, now.neighbours)
        areas = np.flatnonzero((self.probability > NEGLIGIBLE) | now.thorough)
        earlier = None if now.thorough else self.free
        self.free = smooth(now.cells, now.lattice, chain, now.context, areas=areas, out=earlier)
        log_quiet = np.log(chain.redraw[areas, :, 0]).sum(axis=1)
        log_ratio = (self.free.log_evidence - now.usual.log_evidence)[areas]
        self.quiet[areas] = np.exp(log_quiet)
        self.stayed[areas] = np.exp(np.minimum(log_quiet - log_ratio, -1e-9))
        departing = (1 - self.stayed) / (1 - self.quiet)
        self.log_bayes_factor[areas] = log_ratio + np.log(departing[areas])

    def directions(self) -> Floats:
        assert self.free is not None
        departed = self.free.occupied[..., 1:]
        by_direction = np.einsum("atds->atd", departed.reshape(*departed.shape[:2], 2, -1))
        return by_direction / (1 - self.stayed)[:, None, None]

    def shift(self, name: str, usual: Smoothed) -> Floats:
        return (getattr(self.free, name) - getattr(usual, name)) / (1 - self.stayed)[:, None]

    def learn(self, neighbours: Neighbours, rate: float) -> None:
        assert self.free is not None
        drawn = self.free.redrawn.copy()
        drawn[..., 0] = np.maximum(drawn[..., 0] - self.stayed[:, None], 0)
        self.departure_counts = self.departure_counts.updated(
            departed=self.probability[:, None] * self.directions().sum(axis=2),
            drawn=drawn * (self.probability / (1 - self.stayed))[:, None, None],
            # Uncapped, this would drive the chance of any second departure to zero.
            unseen=self.probability * np.minimum(self.quiet / (1 - self.quiet), MOST_UNSEEN),
            neighbours=neighbours,
            rate=rate,
        )

"""Gradual departures: a ramp away from the trend, or back to it.

A chain pays for every step, so where ordinary areas drift it cannot tell a long climb from drift.
"""

from dataclasses import replace
from itertools import combinations

import numpy as np

from offtrend.core.neighbours import Neighbours
from offtrend.core.types import Floats
from offtrend.kernels.chain import Chain, Smoothed
from offtrend.models.joint.departures import SIZE_SPREAD
from offtrend.models.joint.kinds import Kind, Round, smooth
from offtrend.models.joint.levels import FREEDOM

KNOTS = 6
SHORTEST = 3  # periods
# A cell counts as departed once its ramp is this far along.
UNDER_WAY = 0.25


def ramps(n_periods: int) -> Floats:
    """Each rises from 0 to 1 between two knots, or falls from 1 to 0."""
    knots = np.linspace(0, n_periods - 1, KNOTS)
    spans = [(a, b) for a, b in combinations(knots, 2) if b - a >= min(SHORTEST, n_periods - 1)]
    rising = np.array([np.interp(range(n_periods), span, (0, 1)) for span in spans])
    return np.concatenate([rising, 1 - rising])


class Gradual(Kind):
    def __init__(self, n_areas: int, n_periods: int) -> None:
        super().__init__(n_areas)
        self.ramps = ramps(n_periods)

    def weigh(self, now: Round) -> None:
        """Average over ramps and heights in a Gaussian approximation, made exact at its peak."""
        score, information = (x[..., None] for x in _score_and_information(self.ramps, now))
        heights = now.sizes[1:]
        spread = (SIZE_SPREAD * heights) ** 2
        slope, inflation = score - information * heights, 1 + spread * information
        log_ratio = (
            heights * (score + slope) / 2 + (spread * slope**2 / inflation - np.log(inflation)) / 2
        )
        flat = log_ratio.reshape(len(log_ratio), -1)
        peak = flat.max(axis=1)
        weights = np.exp(flat - peak[:, None])
        total = weights.sum(axis=1)
        self.log_bayes_factor = peak + np.log(total / flat.shape[1])
        weights = (weights / total[:, None]).reshape(len(flat), len(self.ramps), 2, -1)
        self._directions = (self.ramps.T >= UNDER_WAY) @ np.einsum("ards->ard", weights)

        areas = np.arange(len(flat))
        ramp, size = np.unravel_index(flat.argmax(axis=1), log_ratio.shape[1:])
        height = np.clip(heights + spread * slope / inflation, -8, 8)[areas, ramp, size]
        approximate = height * (score[areas, ramp, 0] - information[areas, ramp, 0] * height / 2)
        cells = replace(now.cells, mean=now.cells.mean * np.exp(height[:, None] * self.ramps[ramp]))
        self.plausible = self.log_bayes_factor > -1
        chain = Chain.usual(cells.mean.shape)
        self.best = smooth(cells, now.lattice, chain, now.context, areas=areas[self.plausible])
        exact = self.best.log_evidence - now.usual.log_evidence
        self.log_bayes_factor += np.where(self.plausible, exact - approximate, 0)
        # The ramp's first periods count as ordinary, so the background must account for them.
        self.best.background_mean[:] *= np.exp(height[:, None] * self.ramps[ramp])

    def directions(self) -> Floats:
        return self._directions

    def shift(self, name: str, usual: Smoothed) -> Floats:
        return (getattr(self.best, name) - getattr(usual, name)) * self.plausible[:, None]

    def learn(self, neighbours: Neighbours, rate: float) -> None:
        """All ramps and heights stay equally likely."""


def _score_and_information(shapes: Floats, now: Round) -> tuple[Floats, Floats]:
    """For each area and shape, the log evidence's slope and curvature in that shape's height.

    The counts are linearised about the usual fit, and a Kalman filter removes the drift.
    """
    background, prior = now.background, now.level_prior
    fitted = np.maximum(now.cells.mean * now.usual.background_mean, 1e-12)
    precision = fitted / (1 + now.cells.noise * fitted)
    data = np.log(now.usual.background_mean) + (now.cases - fitted) / fitted - prior.centre[:, None]

    # The columns are the shapes, then the level's own shape, then the data.
    n_areas, n_periods = data.shape
    columns = np.ones((n_areas, len(shapes) + 2))
    predicted, variance = np.zeros_like(columns), np.full(n_areas, background.drift)
    squares, with_level, with_data = np.zeros((3, *columns.shape))
    for period in range(n_periods):
        columns[:, :-2], columns[:, -1] = shapes[:, period], data[:, period]
        surprise = columns - predicted
        weight = precision[:, period] / (1 + variance * precision[:, period])
        weighted = weight[:, None] * surprise
        squares += weighted * surprise
        with_level += weighted * surprise[:, [-2]]
        with_data += weighted * surprise[:, [-1]]
        predicted = background.correlation * (predicted + variance[:, None] * weighted)
        variance = (
            background.correlation**2 * variance * (1 - variance * weight) + background.innovation
        )

    # The level's heavy-tailed prior, as the Gaussian that it resembles at the usual fit.
    offset = (now.usual.level_posterior * now.levels).sum(axis=1) - prior.centre
    level_precision = with_level[:, -2] + (FREEDOM + 1) / (FREEDOM * prior.scale**2 + offset**2)
    absorbed = with_level / level_precision[:, None]
    score, information = with_data - absorbed * with_data[:, [-2]], squares - absorbed * with_level
    return score[:, :-2], np.maximum(information[:, :-2], 0)

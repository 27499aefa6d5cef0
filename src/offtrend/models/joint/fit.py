"""Fit the joint model, by a form of EM in which the data are used once."""

import logging
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from offtrend.core.context import Context
from offtrend.core.neighbours import Neighbours
from offtrend.core.separable import separable_fit
from offtrend.core.types import Floats
from offtrend.kernels.chain import Cells, Chain, Lattice, Smoothed
from offtrend.models.joint.abrupt import Abrupt
from offtrend.models.joint.background import Background, improve
from offtrend.models.joint.counts import Counts
from offtrend.models.joint.departures import DepartureCounts, Sizes
from offtrend.models.joint.gradual import Gradual
from offtrend.models.joint.kinds import Kind, Round, classify, smooth
from offtrend.models.joint.lattice import Grids
from offtrend.models.joint.levels import LevelPrior

log = logging.getLogger(__name__)

MAX_ROUNDS = 80
# The fit has settled when no probability, and no parameter in standard errors, moves by more.
PROBABILITY_TOLERANCE = 0.01
PARAMETER_TOLERANCE = 0.1


@dataclass(frozen=True)
class Mixture:
    """The fitted model. `falls` and `rises` are probabilities by cell, and `by_kind` by area."""

    trend: Floats
    background: Background
    smallest: float
    log_odds: Floats
    falls: Floats
    rises: Floats
    level_mean: Floats
    level_variance: Floats
    by_kind: dict[str, Floats]
    rounds: int
    settled: bool


def fit_mixture(counts: Counts, neighbours: Neighbours, context: Context) -> Mixture:
    fit = _Fit(counts, neighbours, context)
    # Fitted to all areas, the background starts too wide, so departures must earn their place.
    for _ in range(2):
        fit.round_without_departures()
    settled = False
    for number in range(1, MAX_ROUNDS + 1):
        thorough = settled or number % 12 == 0
        settled = fit.round(number, thorough)
        if settled and thorough:
            break
        if counts.least.size > 50_000 and number % 5 == 0:
            log.info("  round %d: about %.0f areas look unusual", number, expit(fit.log_odds).sum())
    return fit.result(number, settled)


class _Fit:
    def __init__(self, counts: Counts, neighbours: Neighbours, context: Context) -> None:
        self.counts, self.neighbours, self.context = counts, neighbours, context
        n_areas, n_periods = counts.expected.shape
        self.cases: Floats = (counts.least + counts.most) / 2
        # The mean of each cell from level and trend alone.
        self.steady: Floats = separable_fit(self.cases + 1e-3 * counts.usable, counts.expected)
        rate = self.steady.sum(axis=1) / np.maximum(counts.expected.sum(axis=1), 1e-300)
        self.trend = np.log((self.steady.sum(axis=0) + 1e-9) / (rate @ counts.expected + 1e-9))
        self.background = Background.from_differences(self._residual(), self.steady)
        self.sizes = Sizes.suiting(self.cases, self.steady)
        self.kinds: dict[str, Kind] = {
            "own timing": Abrupt(DepartureCounts.none(n_areas, n_periods, self.sizes, False)),
            "shared timing": Abrupt(DepartureCounts.none(n_areas, n_periods, self.sizes, True)),
            "gradual": Gradual(n_areas, n_periods),
        }
        self.log_odds = np.full(n_areas, -np.inf)
        self.cell_probability = np.zeros((n_areas, n_periods))
        self.last_step: Floats = np.zeros(4)
        self.pace = 1.0
        self._lay_grids()

    def round_without_departures(self) -> None:
        usual = self._usual_pass(self.background)
        self._update_background(usual, thorough=True)
        self._update_trend(usual.background_mean, usual.drift_mean)

    def round(self, number: int, thorough: bool) -> bool:
        """Update everything once, and say whether it has all but stopped moving."""
        # New grids jolt the evidence a little, so they are left alone once they fit.
        if number in (1, 4) or self._grids_outgrown():
            self._lay_grids()
            thorough = True
        self.usual = self._usual_pass(self.background)
        cells, lattice = self._model(self.background)
        now = Round(
            cells=cells,
            cases=self.cases,
            lattice=lattice,
            levels=self.grids.levels,
            level_prior=self.level_prior,
            background=self.background,
            sizes=self.sizes.values(self.background),
            usual=self.usual,
            neighbours=self.neighbours,
            context=self.context,
            thorough=thorough,
        )
        kinds = list(self.kinds.values())
        for kind in kinds:
            kind.weigh(now)

        before = np.append(expit(self.log_odds), self.cell_probability)
        self.log_odds = classify(kinds, self.neighbours)
        self.directions = np.sum([k.probability[:, None, None] * k.directions() for k in kinds], 0)
        self.cell_probability = np.minimum(self.directions.sum(axis=2), 1)
        change = np.abs(np.append(expit(self.log_odds), self.cell_probability) - before).max()

        for kind in kinds:
            # Areas that lean on each other can see-saw, which shorter steps calm.
            kind.learn(self.neighbours, rate=1 if number < 20 else 0.5 if number < 40 else 0.25)
        moved = self._update_background(self.usual, thorough)
        self._update_trend(
            self._posterior_mean("background_mean"), self._posterior_mean("drift_mean")
        )
        return change < PROBABILITY_TOLERANCE and moved < PARAMETER_TOLERANCE

    def _posterior_mean(self, name: str) -> Floats:
        return getattr(self.usual, name) + sum(
            kind.probability[:, None] * kind.shift(name, self.usual) for kind in self.kinds.values()
        )

    def result(self, rounds: int, settled: bool) -> Mixture:
        weights, levels = self._posterior_mean("level_posterior"), self.grids.levels
        level = (weights * levels).sum(axis=1)
        return Mixture(
            trend=self.trend,
            background=self.background,
            smallest=float(np.abs(self.sizes.values(self.background)[1])),
            log_odds=self.log_odds,
            falls=self.directions[..., 0],
            rises=self.directions[..., 1],
            level_mean=level,
            level_variance=np.maximum((weights * levels**2).sum(axis=1) - level**2, 0),
            by_kind={name: kind.probability for name, kind in self.kinds.items()},
            rounds=rounds,
            settled=settled,
        )

    @property
    def _mean(self) -> Floats:
        return self.counts.expected * np.exp(self.trend)

    def _residual(self) -> Floats:
        step = np.log((self.cases + 0.5) / (self.steady + 0.5))
        # Where few cases are due, a log would be biased, and the linear residual takes over.
        return step * (1 + 0.5 / np.maximum(self.steady, 0.05))

    def _lay_grids(self) -> None:
        ordinary = 1 - self.cell_probability
        cases, due = ((ordinary * values).sum(axis=1) for values in (self.cases, self._mean))
        self.level_prior = LevelPrior.fit(cases, due, self.neighbours)
        level = np.log((cases + 0.5) / (due + 0.5 * np.exp(-self.level_prior.centre)))[:, None]
        self.steady = self._mean * np.exp(level)
        self.grids = Grids.around(
            level + self._residual(), self.steady, self.level_prior, self.background
        )
        self.gridded_for = self.background

    def _grids_outgrown(self) -> bool:
        typical = self.sizes.poisson_sd**-2
        then, now = (
            1 / self.steady.shape[1] / background.precision(np.array(typical)) + background.drift
            for background in (self.gridded_for, self.background)
        )
        return bool(abs(np.log(now / then)) > np.log(1.7))

    def _model(self, background: Background) -> tuple[Cells, Lattice]:
        # A count must not be sharper than the grid that it is summed on.
        blur = (self.grids.step[:, None] / 1.8) ** 2 - 1 / np.maximum(self.counts.most, 1)
        noise = np.maximum(background.cell_noise(self.steady), blur)
        cells = Cells(self.counts.least, self.counts.most, self._mean, noise)
        return cells, self.grids.lattice(self.level_prior, background)

    def _usual_pass(self, background: Background, backward: bool = True) -> Smoothed:
        return smooth(
            *self._model(background), Chain.usual(self.steady.shape), self.context, backward
        )

    def _update_background(self, usual: Smoothed, thorough: bool) -> float:
        """Take a step, and return its size in standard errors."""
        ordinary = expit(-self.log_odds)
        step, error = improve(
            self.background,
            lambda background: ordinary @ self._usual_pass(background, backward=False).log_evidence,
            ordinary @ usual.log_evidence,
            self.steady,
            ordinary,
            thorough,
        )
        # The information is approximate, so shorten the steps if they start to overshoot.
        overshot = (step / error) @ self.last_step < -0.25 * self.last_step @ self.last_step
        self.pace = self.pace / 2 if overshot else min(1, 1.2 * self.pace)
        self.last_step = step / error
        values = self.background.values
        moved = np.where(values + step > 0, values + self.pace * step, 0)
        self.background = Background(*moved)
        return float(np.abs((moved - values) / error).max())

    def _update_trend(self, background_mean: Floats, drift_mean: Floats) -> None:
        """A Newton step from the ordinary cells, plus whatever drift the areas have in common."""
        fitted = np.maximum(self._mean * background_mean, 0)
        noise = self.background.cell_noise(self.steady)
        self.cases = self.counts.completed(fitted, noise)
        weight = (1 - self.cell_probability) / (1 + noise * fitted)
        seen, due = ((weight * values).sum(axis=0) + 0.01 for values in (self.cases, fitted))
        ordinary = expit(-self.log_odds) * self.counts.usable.any(axis=1)
        step = np.log(seen / due) + ordinary @ drift_mean / (ordinary.sum() + 1e-9)
        # The levels carry the overall rate.
        self.trend = self.trend + step - np.average(step, weights=due)

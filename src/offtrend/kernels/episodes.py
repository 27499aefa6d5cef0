"""The NumPy twin of fortran/episodes.f90, which sums over one series' sets of episodes.

It has the same search, with dense matrices in place of recursions.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import erfc

from offtrend.core.types import Booleans, Floats, Integers

_MARGIN = 1e-3


@dataclass(frozen=True)
class Prior:
    """The episodes that an area might have, and their prior odds.

    A shape runs from period `first` to `last`. The first `n_steps` are level, and the rest rise
    in a line. `edges` bound the bands of the absolute log ratio. `odds` is by shape, by fall or
    rise, and by band. A shape is passed over unless its size is `least_z` standard errors.
    """

    first: Integers
    last: Integers
    n_steps: int
    edges: Floats
    odds: Floats
    least_z: float
    most_episodes: int

    def shapes(self, n_periods: int) -> Floats:
        """Return each shape's value in each period, as shapes × periods, with a peak of 1."""
        elapsed = np.arange(n_periods) - self.first[:, None] + 1
        length = (self.last - self.first + 1)[:, None]
        is_ramp = np.arange(len(self.first))[:, None] >= self.n_steps
        return np.where(is_ramp, elapsed / length, 1.0) * ((elapsed > 0) & (elapsed <= length))

    def overlapping(self, shape: int) -> Booleans:
        """Mark the shapes that share a period with this one."""
        return (self.first <= self.last[shape]) & (self.last >= self.first[shape])


@dataclass(frozen=True)
class _Given:
    """A regression of one series on some chosen episodes, whose sizes have flat priors.

    `background` is the series' precision matrix with no episodes. Each entry of `chosen` is the
    index of a shape and whether it is a rise.
    """

    response: Floats
    background: Floats
    shapes: Floats
    prior: Prior
    chosen: list[tuple[int, bool]]

    def having(self, chosen: list[tuple[int, bool]]) -> "_Given":
        return _Given(self.response, self.background, self.shapes, self.prior, chosen)

    def without(self, place: int) -> "_Given":
        return self.having(self.chosen[:place] + self.chosen[place + 1 :])

    @cached_property
    def terms(self) -> Floats:
        return self.shapes[[shape for shape, _ in self.chosen]]

    @cached_property
    def precision(self) -> Floats:
        """Return the series' precision matrix with the chosen episodes' sizes integrated out."""
        if not self.chosen:
            return self.background
        solved = self.terms @ self.background
        return self.background - solved.T @ np.linalg.solve(solved @ self.terms.T, solved)

    @cached_property
    def statistics(self) -> tuple[Floats, Floats]:
        """Return the score and the information for adding each shape to the regression."""
        solved = self.shapes @ self.precision
        return solved @ self.response, (solved * self.shapes).sum(axis=1)

    @cached_property
    def weights(self) -> tuple[Floats, Floats]:
        """Return each further shape's log weight, and how it divides among directions and bands.

        A shape's weight is prior odds times Bayes factor, summed over its bands.
        """
        prior, (score, information) = self.prior, self.statistics
        allowed = (score**2 > prior.least_z**2 * information) & (information > 1e-6)
        for shape, rises in self.chosen:
            allowed &= ~prior.overlapping(shape) | ((score > 0) == rises)
        at = np.flatnonzero(allowed)
        sharpness, estimate = np.sqrt(information[at] / 2), np.abs(score[at]) / information[at]
        tails = erfc(((prior.edges - estimate[:, None]) * sharpness[:, None]).clip(-4, 4))
        side = (score[at] > 0).astype(int)
        bands = prior.odds[at, side] * -np.diff(tails) / np.diff(prior.edges)
        some = bands.any(axis=1)
        at, side, bands, sharpness, estimate = (
            x[some] for x in (at, side, bands, sharpness, estimate)
        )
        log_weight, shares = np.full(len(score), -np.inf), np.zeros(prior.odds.shape)
        total = bands.sum(axis=1)
        log_weight[at] = (estimate * sharpness) ** 2 + np.log(
            total * np.sqrt(np.pi) / (2 * sharpness)
        )
        shares[at, side] = bands / total[:, None]
        return log_weight, shares


def sum_over_episodes(
    response: Floats, precision: Floats, shapes: Floats, prior: Prior
) -> tuple[float, Floats, Floats]:
    """Sum a series' likelihood over its possible sets of episodes, about the likeliest set.

    Return the log Bayes factor against there being no episode, each episode's posterior
    probability, and the series' `precision` matrix once the likeliest episodes are in the fit.
    """
    fit = _likeliest(_Given(response, precision, shapes, prior, []))
    log_weight, shares = fit.weights
    extra = np.exp(np.minimum(log_weight, 0))
    ends = np.arange(shapes.shape[1] + 1)
    begun, ended = (
        np.bincount(x + 1, extra, len(ends)).cumsum() for x in (prior.first, prior.last)
    )
    rivals = np.maximum(begun[prior.last + 1] - ended[prior.first], 1e-8)
    gain = (extra * np.log1p(rivals) / rivals).sum()
    chances = shares * (extra / (1 + rivals))[:, None, None]
    if fit.chosen:
        gain += response @ (precision - fit.precision) @ response / 2
        gain -= np.linalg.slogdet(fit.terms @ precision @ fit.terms.T)[1] / 2
    for place, (shape, _) in enumerate(fit.chosen):
        others = fit.without(place)
        log_weight, shares = others.weights
        own = max(log_weight[shape], 0)
        weight = np.maximum(np.exp(log_weight - own) - extra * np.exp(-own), 0) / (1 + extra)
        total = np.exp(-own) + weight.sum()
        chances += shares * (weight / total)[:, None, None]
        score, information = (x[shape] for x in others.statistics)
        gain += own + np.log(total) - (score**2 / information - np.log(information)) / 2
    return gain, chances, fit.precision


def _likeliest(fit: _Given) -> _Given:
    """Search stepwise for the likeliest set of episodes, and return the fit that has them.

    The best episode is added while any is more likely than not. A chosen one is dropped if it has
    become unlikely, has changed direction, or is beaten by another.
    """
    place, settled = -1, 0
    for _ in range(8 * fit.prior.most_episodes):
        best = int(fit.weights[0].argmax())
        if len(fit.chosen) < fit.prior.most_episodes and fit.weights[0][best] > _MARGIN:
            fit = fit.having([*fit.chosen, (best, bool(fit.statistics[0][best] > 0))])
            continue
        if settled == len(fit.chosen):
            break
        place = place + 1 if place + 1 < len(fit.chosen) else 0
        (shape, rises), others = fit.chosen[place], fit.without(place)
        own, settled = others.weights[0][shape], settled + 1
        turned = (others.statistics[0][shape] > 0) != rises
        if own < 0 or turned or others.weights[0].max() > own + _MARGIN:
            chosen = list(fit.chosen)
            chosen[place] = chosen[-1]
            fit, settled = fit.having(chosen[:-1]), 0
    return fit

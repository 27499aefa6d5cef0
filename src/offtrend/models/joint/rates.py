"""Estimate the prior frequencies of lone episodes and of outliers."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse
from scipy.special import stdtr

from offtrend.core.types import Floats, Integers
from offtrend.models.joint.catalogue import SHORT, Catalogue
from offtrend.models.joint.constants import (
    EPISODE_PRIOR,
    FORM_PRIOR,
    FREEDOM,
    OUTLIER_PRIOR,
    OUTLYING,
    SIZE_PRIOR,
)


@dataclass(frozen=True)
class Rates:
    """The prior rates of lone episodes and of outliers.

    An area has `per_area` episodes on average, which divide among the catalogue as `shares` says.

    An outlier is noise that looks like an episode of one period. `tails` has the rates that
    Student's t would give them, and they come at `tail_weight` times those rates.
    """

    per_area: float
    shares: Floats
    tail_weight: float
    tails: Floats

    @classmethod
    def start(cls, catalogue: Catalogue) -> Self:
        nothing = np.zeros(catalogue.axes)
        return cls(
            EPISODE_PRIOR[0] / EPISODE_PRIOR[1],
            _shares(catalogue, nothing),
            OUTLIER_PRIOR[0] / OUTLIER_PRIOR[1],
            nothing,
        )

    @property
    def outlier_odds(self) -> Floats:
        return self.tail_weight * self.tails

    @property
    def odds(self) -> Floats:
        """Return the prior odds of each entry in the catalogue, as a lone episode or an outlier."""
        return self.per_area * self.shares + self.outlier_odds

    def bayes_factors(self, chances: sparse.csr_array, extra: sparse.csr_array) -> sparse.csr_array:
        """Return each area's Bayes factors, as posterior probabilities over prior odds.

        `chances` are the probabilities, and the prior odds are `odds` plus the area's row of
        `extra`.
        """
        odds = self.odds.take(chances.indices)
        if extra.nnz and chances.nnz:
            odds += extra[chances.tocoo().row, chances.indices]
        return sparse.csr_array((chances.data / odds, chances.indices, chances.indptr), extra.shape)

    def updated(
        self, catalogue: Catalogue, factors: sparse.csr_array, n_areas: int, tails: Floats
    ) -> Self:
        """Return the rates after a step of EM, given the areas' Bayes factors and new `tails`."""
        total = np.bincount(factors.indices, factors.data, self.shares.size).reshape(catalogue.axes)
        episodes = total * self.per_area * self.shares
        return type(self)(
            (EPISODE_PRIOR[0] + episodes.sum()) / (EPISODE_PRIOR[1] + n_areas),
            _shares(catalogue, episodes),
            self._fit_tail_weight(catalogue, factors, n_areas),
            tails,
        )

    def without_own(self, catalogue: Catalogue, factors: sparse.coo_array) -> Floats:
        """Return what each episode's probability loses if the rates are fitted without its area.

        With the area left in, a chance excess would vouch for itself, by making its own size seem
        common. The result has an entry for each entry of `factors`.
        """
        area, episode = factors.coords
        alone = factors.data * self.per_area * self.shares.take(episode)
        others = alone.sum() - np.bincount(area, alone, factors.shape[0])[area]
        kept = (EPISODE_PRIOR[0] + others) / (EPISODE_PRIOR[0] + alone.sum())
        for traits, prior in _traits(catalogue):
            trait = traits[episode]
            total = (np.bincount(trait, alone, len(prior)) + prior)[trait]
            group = area * len(prior) + trait
            kept *= 1 - np.bincount(group, alone)[group] / total
            kept *= (prior.sum() + alone.sum()) / (prior.sum() + others)
        return alone * (1 - kept)

    def _fit_tail_weight(
        self, catalogue: Catalogue, factors: sparse.csr_array, n_areas: int
    ) -> float:
        """Return a new estimate of how common outliers are, relative to Student's t.

        Most outliers are uncertain, which makes EM slow, so this takes many steps of it.
        """
        chances = factors.data * self.outlier_odds.take(factors.indices)
        kept = np.flatnonzero(chances)
        area = np.searchsorted(factors.indptr, kept, "right") - 1
        cell = (
            area * catalogue.n_periods + catalogue.first[catalogue.shape_of(factors.indices[kept])]
        )
        chances = np.bincount(cell, chances[kept])
        chances, weight = chances[chances > 0].clip(0, 1), self.tail_weight
        for _ in range(20):
            scale = weight / self.tail_weight
            found = (scale * chances / (1 + (scale - 1) * chances)).sum()
            weight = (OUTLIER_PRIOR[0] + found) / (OUTLIER_PRIOR[1] + n_areas * self.tails.sum())
        return float(weight)


def student_tails(catalogue: Catalogue, noise_sd: float, total_sd: float) -> Floats:
    """Return the probability of each outlier in the catalogue, were the noise Student's t.

    Only a departure of one period, beyond OUTLYING times `total_sd`, counts as an outlier. The
    normal noise accounts for smaller ones.
    """
    scale = noise_sd * np.sqrt(1 - 2 / FREEDOM)
    beyond = stdtr(FREEDOM, -np.maximum(catalogue.edges, OUTLYING * total_sd) / scale)
    tails = np.zeros(catalogue.axes)
    tails[catalogue.length == 1] = -np.diff(beyond)
    return tails


def _traits(catalogue: Catalogue) -> list[tuple[Integers, Floats]]:
    """Return every episode's form, direction and band, each with the trait's Dirichlet prior.

    The three traits are taken to be independent.
    """
    shape, direction, band = np.indices(catalogue.axes).reshape(3, -1)
    widths = np.diff(np.log(catalogue.edges)).clip(max=np.log(2) / 2)
    return [
        (catalogue.form[shape], np.array(FORM_PRIOR)),
        (direction, np.full(2, 0.5)),
        (band, SIZE_PRIOR * widths / widths.sum()),
    ]


def _shares(catalogue: Catalogue, found: Floats) -> Floats:
    """Return the prior distribution over the catalogue, given the expected counts `found`.

    The distribution of lengths within a form is fixed. If it were fitted, outliers would inflate
    the share of episodes that last one period.
    """
    within = np.where(catalogue.form == SHORT, catalogue.length**-0.5, 1)
    within /= np.bincount(catalogue.form, within)[catalogue.form]
    shares = np.repeat(within, found[0].size)
    for trait, prior in _traits(catalogue):
        shares *= (np.bincount(trait, found.ravel(), len(prior)) + prior)[trait]
    return shares.reshape(catalogue.axes) / shares.sum()

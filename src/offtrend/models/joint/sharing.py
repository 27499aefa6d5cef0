"""What the other areas say of each area's episodes, through cohorts and clusters."""

import numpy as np
from scipy import sparse

from offtrend.core.panel import Panel
from offtrend.core.types import Booleans, Floats
from offtrend.models.joint.catalogue import Catalogue
from offtrend.models.joint.clusters import cluster_odds, windows_of
from offtrend.models.joint.cohorts import Cohort, find_cohort

_MOST_COHORTS = 3


class Sharing:
    """The cohorts and clusters found so far, and the prior odds that they give each area.

    `odds` is areas × episodes, and is added to the odds of lone episodes. `clusters` is the
    expected number of clusters in each sort of window.
    """

    def __init__(self, panel: Panel, catalogue: Catalogue, known: Booleans) -> None:
        self._catalogue, self._known = catalogue, known
        self._adjacency = panel.neighbours.adjacency
        self._windows = windows_of(panel, known)
        self.odds = sparse.csr_array((len(known), int(np.prod(catalogue.axes))))
        self.cohorts: list[Cohort] = []
        self.clusters: Floats = np.zeros(len(self._windows))

    def update(self, factors: sparse.csr_array, shares: Floats) -> None:
        """Find the cohorts afresh, and then the clusters in the evidence that they leave.

        `factors` are the Bayes factors that each area gives its episodes when taken alone. `shares`
        is the prior distribution of lone episodes.
        """
        odds, self.cohorts = sparse.csr_array(factors.shape), []
        while len(self.cohorts) < _MOST_COHORTS:
            cohort = find_cohort(factors, shares, self._catalogue, self._adjacency, self._known)
            if cohort is None:
                break
            self.cohorts.append(cohort)
            odds, factors = odds + cohort.odds, self._unexplained(factors, cohort.odds)
            if cohort.members.max() < 0.5:
                break
        near, self.clusters = cluster_odds(
            factors, shares, self._catalogue, self._windows, self.clusters
        )
        self.odds = odds + near

    def _unexplained(self, factors: sparse.csr_array, odds: sparse.csr_array) -> sparse.csr_array:
        """Return the Bayes factors, discounted where episodes with these `odds` explain them."""
        catalogue, explained, every = (
            self._catalogue,
            factors.multiply(odds).tocoo(),
            factors.tocoo(),
        )
        cover = catalogue.cover(
            explained.row, explained.col, np.log(explained.data), factors.shape[0]
        )
        remaining = factors.data * np.exp(-catalogue.peak(cover, *every.coords))
        return sparse.csr_array((remaining, factors.indices, factors.indptr), factors.shape)

"""Clusters: nearby areas that have the same episode.

Each may show it too weakly to be found alone. A cluster's posterior, without an area's own
evidence, raises that area's prior odds of the episode.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from offtrend.core.geometry.nearest import nearest_areas
from offtrend.core.panel import Panel
from offtrend.core.types import Booleans, Floats, Integers
from offtrend.models.joint.catalogue import Catalogue
from offtrend.models.joint.constants import BRIEF, CLUSTER_PRIOR, WINDOWS

# A cluster is passed over if its log odds are this far below zero, or below its best variant's.
_NEGLIGIBLE = 6
# The most clusters that are in memory at once.
_BATCH = 500_000


@dataclass(frozen=True)
class Windows:
    """One sort of window: the sets of nearby areas in which a cluster may lie.

    `members` is windows × areas. Each member takes part in a cluster with this `chance`.
    """

    members: sparse.csr_array
    chance: float


class _Memberships(NamedTuple):
    """A table of candidate clusters, with one row for each area in each cluster's window.

    `log_odds` is the cluster's log posterior odds without this area's evidence, and `own` is that
    evidence as a log Bayes factor. `chance` is the prior probability that the area takes part.
    `sort` is the index of the sort of window, and `size` is the number of areas in the window.
    """

    area: Integers
    episode: Integers
    log_odds: Floats
    own: Floats
    chance: Floats
    sort: Integers
    size: Integers


def windows_of(panel: Panel, known: Booleans) -> list[Windows]:
    """Return the windows of each sort in WINDOWS that fits this map.

    A window is left out if it holds a single area, or over half of the areas that have counts.
    """
    n_areas = len(known)
    nearest = nearest_areas(panel, max(size for size, _ in WINDOWS))
    sorts = []
    for size, chance in WINDOWS:
        if size:
            centre, place = np.nonzero(nearest[:, :size] >= 0)
            entries = (np.ones(len(centre)), (centre, nearest[centre, place]))
            members = sparse.csr_array(entries, (n_areas, n_areas))
        else:
            members = panel.neighbours.adjacency + sparse.eye_array(n_areas)
        members = sparse.csr_array(members * known)
        members.eliminate_zeros()
        sizes = np.diff(members.indptr)
        if (usable := (sizes > 1) & (sizes <= known.sum() / 2)).any():
            sorts.append(Windows(members[usable], chance))
    return sorts


def cluster_odds(
    factors: sparse.csr_array,
    shares: Floats,
    catalogue: Catalogue,
    sorts: list[Windows],
    found: Floats,
) -> tuple[sparse.csr_array, Floats]:
    """Return the prior odds that clusters add to each area's episodes, and count the clusters.

    `factors` are each area's Bayes factors for the episodes, and `shares` is the prior distribution
    of lone episodes. The count is the expected number of clusters in each sort of window. `found`
    is that count from the previous update, and sets the clusters' prior rate.
    """
    # What many areas share is smaller, as a rule, than what one has alone. If it is long as well,
    # it is more often regional drift.
    shares = shares * np.minimum(BRIEF / catalogue.length, 1)[:, None, None] ** 3
    shares = shares / np.maximum(catalogue.edges[:-1], 2 * catalogue.edges[0])
    shares = shares.ravel() / shares.sum()
    # A cluster does not count towards its own rate.
    rates = CLUSTER_PRIOR + np.maximum(found - 1, 0) / 2
    parts = [
        _memberships(sort, windows, np.log(rates[sort] * shares), factors, catalogue)
        for sort, windows in enumerate(sorts)
    ]
    if not sum(len(part.area) for part in parts):
        return sparse.csr_array(factors.shape), np.zeros(len(sorts))
    memberships = _Memberships(*map(np.concatenate, zip(*parts, strict=True)))
    area, episode = memberships.area, memberships.episode

    def rivals(log_odds: Floats) -> Floats:
        """Return the log normaliser of each row's odds, over the clusters that compete with it.

        They compete because an area is in at most one cluster at any time.
        """
        cover = catalogue.cover(area, episode, log_odds, factors.shape[0])
        return catalogue.peak(cover, area, episode)

    whole = memberships.log_odds + memberships.own
    number = np.bincount(
        memberships.sort, np.exp(whole - rivals(whole)) / memberships.size, len(sorts)
    )
    spared = rivals(memberships.log_odds + np.log1p(-memberships.chance))
    odds = memberships.chance * np.exp(memberships.log_odds - spared)
    kept = odds > shares[episode] * 1e-3
    return sparse.csr_array(
        (odds[kept], (area[kept], episode[kept])), factors.shape
    ), number.astype(float)


def _memberships(
    sort: int, windows: Windows, log_rates: Floats, factors: sparse.csr_array, catalogue: Catalogue
) -> _Memberships:
    """Score every episode in every window of one sort, and list the plausible clusters' areas."""
    members, chance = windows.members, windows.chance
    sizes, absent = np.diff(members.indptr), np.log1p(-chance)
    # An area's factor in a cluster's likelihood is 1 - chance + chance × its Bayes factor.
    gains = np.log1p(factors.data * (chance / (1 - chance)))
    gains = sparse.csr_array((gains, factors.indices, factors.indptr), factors.shape)
    log_prior = sizes * absent - np.log(len(sizes))
    batch = max(int(_BATCH * gains.shape[0] / (gains.nnz + 1) / sizes.mean()), 1)
    live = []
    for start in range(0, len(sizes), batch):
        sums = members[start : start + batch] @ gains
        log_odds = np.repeat(log_prior[start : start + batch], np.diff(sums.indptr))
        log_odds += sums.data + log_rates.take(sums.indices)
        kept = np.flatnonzero(log_odds > -_NEGLIGIBLE)
        window = start + np.searchsorted(sums.indptr, kept, "right") - 1
        live.append((window, sums.indices[kept], log_odds[kept]))
    window, episode, log_odds = map(np.concatenate, zip(*live, strict=True))
    best = catalogue.peak(catalogue.cover(window, episode, log_odds, len(sizes)), window, episode)
    close = np.flatnonzero(log_odds > best - _NEGLIGIBLE)

    area, cluster = members[window[close]].indices, np.repeat(close, sizes[window[close]])
    own = absent + gains[area, episode[cluster]] if len(area) else np.zeros(0)
    return _Memberships(
        area,
        episode[cluster],
        log_odds[cluster] - own,
        own,
        np.full(len(area), chance),
        np.full(len(area), sort),
        sizes[window[cluster]],
    )

"""Find cohorts, which are groups of areas, anywhere on the map, that have the same episodes.

A cohort is built up one episode at a time. The first says roughly who the members are, which makes
the next far easier to see. Whatever an area is told about the cohort comes from the other areas.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.special import expit, logit

from offtrend.core.types import Booleans, Floats, Integers
from offtrend.models.joint.catalogue import Catalogue
from offtrend.models.joint.constants import BRIEF, COHORT_PRIOR, COHORT_SHARES, TAKING_PART

# A variant of an episode is dropped when it is this much less likely than the best, in logs.
_NEGLIGIBLE = 7
_MOST_VARIANTS = 24
_MOST_EPISODES = 20
# Only the most promising episode in this many is considered.
_SEARCHED = 12


@dataclass(frozen=True)
class _Episode:
    """One of a cohort's episodes, whose exact timing and size are uncertain.

    `variants` are its possible versions, as indices into the search's episodes, the likeliest
    first. `chances` and `factors` are areas × variants: each variant's probability given only the
    other areas, and the area's own Bayes factor for it. `log_odds` is the log of the variants'
    summed posterior odds.
    """

    variants: Integers
    chances: Floats
    factors: Floats
    log_odds: float

    @property
    def log_factor(self) -> Floats:
        """Return each area's log Bayes factor for being a member, from this episode alone."""
        return np.log1p(TAKING_PART * (self.chances * (self.factors - 1)).sum(axis=1))


@dataclass(frozen=True)
class Cohort:
    """A fitted cohort, described by what it implies for each area.

    `odds` is areas × episodes, and is added to the prior odds. `members` is each area's probability
    of being a member.

    The kernel treats the odds as independent. That gives each episode its right probability, but
    not the area as a whole, so two values are kept to correct it. `together` is the area's log
    evidence, relative to its having none of the cohort's episodes. `independent` is what
    independence would make that.
    """

    odds: sparse.csr_array
    together: Floats
    independent: Floats
    members: Floats


def find_cohort(
    factors: sparse.csr_array,
    shares: Floats,
    catalogue: Catalogue,
    adjacency: sparse.csr_array,
    known: Booleans,
) -> Cohort | None:
    """Search greedily for the best supported cohort, and return None if none is plausible.

    `factors` are each area's Bayes factors for the episodes, whose prior distribution is `shares`.
    """
    search = _Search(factors, shares, catalogue, known)
    options = [share for share in COHORT_SHARES if share * known.sum() >= 2]
    starts = [(search.next(logit(share) * np.ones(len(known)), []), share) for share in options]
    if not starts:
        return None
    first, share = max(starts, key=lambda start: start[0].log_odds)
    if first.log_odds < -_NEGLIGIBLE:
        return None
    episodes = [first]
    while len(episodes) < _MOST_EPISODES:
        more = search.next(logit(share) + sum(x.log_factor for x in episodes), episodes)
        if more.log_odds < 0:
            break
        episodes.append(more)
    log_odds = np.log(COHORT_PRIOR / len(options)) + sum(x.log_odds for x in episodes)
    if log_odds < -_NEGLIGIBLE:
        return None
    if len(episodes) > 1:
        # The earlier episodes were chosen before the members were well known.
        for _ in range(len(episodes)):
            rest = episodes[1:]
            episodes = [*rest, search.next(logit(share) + sum(x.log_factor for x in rest), rest)]

    evidence = np.sum([x.log_factor for x in episodes], axis=0)
    without_own = log_odds - np.logaddexp(np.log1p(-share), np.log(share) + evidence)
    prior = _membership(evidence, share, adjacency, known) * expit(without_own).clip(1e-12)
    return _cohort(episodes, logit(prior), search.episodes, factors.shape)


class _Search:
    """The most promising episodes of the catalogue, among which a cohort's are sought."""

    def __init__(
        self, factors: sparse.csr_array, shares: Floats, catalogue: Catalogue, known: Booleans
    ) -> None:
        log_shares = np.log(shares.ravel())
        gains = np.log1p(COHORT_SHARES[1] * factors.data)
        promise = np.bincount(factors.indices, gains, shares.size) + log_shares
        self.episodes = np.sort(np.argsort(-promise)[: max(shares.size // _SEARCHED, 200)])
        self.factors, self.known = factors[:, self.episodes].tocsc(), known
        self.log_shares = log_shares[self.episodes]
        self.column = np.repeat(np.arange(len(self.episodes)), np.diff(self.factors.indptr))
        self.n_periods = catalogue.n_periods
        shapes = catalogue.shape_of(self.episodes)
        self.first, self.last = catalogue.first[shapes], catalogue.last[shapes]

    def next(self, log_odds: Floats, others: list[_Episode]) -> _Episode:
        """Return the cohort's likeliest further episode, at a time that `others` leave free.

        `log_odds` are each area's log odds of being a member.
        """
        chance = TAKING_PART * expit(log_odds) * self.known
        gains = np.log1p((chance / (1 - chance))[self.factors.indices] * self.factors.data)
        weight = np.bincount(self.column, gains, len(self.first)) + np.log1p(-chance).sum()
        weight += self.log_shares
        if others:
            # Long or numerous episodes shift an area's level, so their evidence would count twice.
            length = self.last - self.first + 1
            taken = length[[other.variants[0] for other in others]]
            crowded = taken.sum() + length > self.n_periods / 2
            weight[crowded | (np.maximum(length, taken.max()) > BRIEF)] = -1e9
        for other in others:
            weight[self._overlapping(other.variants[0])] = -1e9
        close = np.flatnonzero(
            self._overlapping(weight.argmax()) & (weight >= weight.max() - _NEGLIGIBLE)
        )
        variants = close[np.argsort(-weight[close], kind="stable")[:_MOST_VARIANTS]]
        factors = np.zeros((len(chance), len(variants)))
        for column, variant in enumerate(variants):
            entries = slice(*self.factors.indptr[variant : variant + 2])
            factors[self.factors.indices[entries], column] = self.factors.data[entries]
        seen = weight[variants] - np.log1p(chance[:, None] * (factors - 1))
        # A cohort has a first episode, but need not have another.
        total = np.logaddexp.reduce(seen, axis=1, keepdims=True)
        chances = np.exp(seen - (np.logaddexp(total, 0) if others else total))
        return _Episode(variants, chances, factors, np.logaddexp.reduce(weight[variants]))

    def _overlapping(self, episode: int) -> Booleans:
        return (self.first <= self.last[episode]) & (self.last >= self.first[episode])


def _membership(
    evidence: Floats, share: float, adjacency: sparse.csr_array, known: Booleans
) -> Floats:
    """Return each area's prior probability of being a member, given its neighbours' evidence.

    It is the share of members among the neighbours, shrunk towards the share on the whole map.
    Several strengths of shrinkage are averaged, each weighted by how well it predicts the areas'
    `evidence`.
    """
    factor = np.exp(evidence.clip(-50, 50))
    for _ in range(5):
        member = share * factor / (1 - share + share * factor) * known
        share = min(member.sum() / known.sum(), max(COHORT_SHARES))
    weights = 4.0 ** np.arange(5)[:, None]
    priors = (weights * share + adjacency @ member) / (weights + adjacency @ known)
    fit = np.log1p(priors * (factor - 1))[:, known].sum(axis=1)
    chances = np.exp(fit - fit.max())
    return (chances @ priors / chances.sum()).clip(1e-9, 1 - 1e-9)


def _cohort(
    episodes: list[_Episode], log_prior: Floats, numbers: Integers, shape: tuple[int, int]
) -> Cohort:
    """Build a Cohort from its episodes and each area's prior log odds of being a member.

    `numbers` maps the search's episodes to their numbers in the catalogue.
    """
    posterior = log_prior + sum(episode.log_factor for episode in episodes)
    odds, independent, spared = [], 0.0, 0.0
    for episode in episodes:
        chance = TAKING_PART * expit(posterior - episode.log_factor)[:, None] * episode.chances
        odds.append(chance / (1 - chance.sum(axis=1, keepdims=True)))
        independent += np.log1p((odds[-1] * episode.factors).sum(axis=1))
        spared += np.log1p(-TAKING_PART * episode.chances.sum(axis=1))
    together = np.logaddexp(0, posterior) - np.logaddexp(0, log_prior + spared)
    values, columns = np.hstack(odds), np.concatenate([episode.variants for episode in episodes])
    area, place = np.nonzero(values > 1e-6)
    matrix = sparse.csr_array((values[area, place], (area, numbers[columns[place]])), shape)
    return Cohort(matrix, together, np.asarray(independent), expit(posterior))

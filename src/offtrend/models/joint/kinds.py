"""The ways of being unusual, each weighed against being usual by its marginal likelihood."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from offtrend.core.context import Context
from offtrend.core.neighbours import Neighbours
from offtrend.core.types import Floats, Integers
from offtrend.kernels.chain import Cells, Chain, Lattice, Smoothed, smooth_chains
from offtrend.models.joint.background import Background
from offtrend.models.joint.levels import LevelPrior
from offtrend.models.joint.prevalence import Prevalence

# With less work than this, starting threads costs more than they save.
_WORTH_THREADS = 60_000  # states, over all cells


def smooth(
    cells: Cells,
    lattice: Lattice,
    chain: Chain,
    context: Context,
    backward: bool = True,
    areas: Integers | None = None,
    out: Smoothed | None = None,
) -> Smoothed:
    areas = np.arange(len(cells.mean)) if areas is None else areas
    out = Smoothed.empty(lattice, chain) if out is None else out
    work = len(areas) * chain.redraw[0].size * lattice.n_drifts.max()
    threads = context.threads if work > _WORTH_THREADS else 1
    shares = np.array_split(areas, threads)
    context.map(lambda share: smooth_chains(cells, lattice, chain, share, backward, out), shares)
    return out


@dataclass(frozen=True)
class Round:
    """The model as it stands in one round of the fit. `cases` has ranges filled in.

    Unless the round is `thorough`, a kind may skip the areas that it is very unlikely to explain.
    """

    cells: Cells
    cases: Floats
    lattice: Lattice
    levels: Floats
    level_prior: LevelPrior
    background: Background
    sizes: Floats
    usual: Smoothed
    neighbours: Neighbours
    context: Context
    thorough: bool


class Kind(ABC):
    def __init__(self, n_areas: int) -> None:
        self.prevalence = Prevalence.initial(n_areas)
        self.probability = np.zeros(n_areas)
        self.log_bayes_factor = np.zeros(n_areas)

    @abstractmethod
    def weigh(self, now: Round) -> None:
        """Update `log_bayes_factor`."""

    @abstractmethod
    def directions(self) -> Floats:
        """Areas × periods × 2: given this kind, the probability of a fall and of a rise."""

    @abstractmethod
    def shift(self, name: str, usual: Smoothed) -> Floats:
        """Given this kind, how far the posterior mean of a field is from a usual area's."""

    @abstractmethod
    def learn(self, neighbours: Neighbours, rate: float) -> None:
        """Move what this kind assumes towards what its areas were found to do."""


def classify(kinds: list[Kind], neighbours: Neighbours, rounds: int = 3) -> Floats:
    """Refit each kind's prevalence, and return each area's log odds of being of any kind.

    These rounds of EM are cheap, because the Bayes factors stay as they are.
    """
    for _ in range(rounds):
        log_odds = np.array([kind.prevalence.log_odds + kind.log_bayes_factor for kind in kinds])
        unusual = np.logaddexp.reduce(log_odds)
        for kind, own in zip(kinds, log_odds, strict=True):
            kind.probability = np.exp(np.minimum(own - np.logaddexp(0, unusual), 0))
            kind.prevalence = kind.prevalence.improved(kind.probability, neighbours)
    return unusual

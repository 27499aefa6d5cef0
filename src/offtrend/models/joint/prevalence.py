"""An area's prior odds of being unusual, which rise with its neighbours' probabilities."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import expit, logit

from offtrend.core.neighbours import Neighbours
from offtrend.core.types import Floats

# Unusual areas are a minority by definition. A larger group is a second trend.
MOST_UNUSUAL = 0.12
# The prior is worth this many usual and unusual areas, none with an unusual neighbour.
PRIOR_USUAL, PRIOR_UNUSUAL = 10, 0.3
PULL_SD = 4


@dataclass(frozen=True)
class Prevalence:
    """Prior log odds = `intercept` + `pull` × the share of the neighbours of the same kind."""

    log_odds: Floats
    intercept: float = -4.0
    pull: float = 0.0

    @classmethod
    def initial(cls, n_areas: int) -> Self:
        return cls(np.full(n_areas, cls.intercept))

    def improved(self, probability: Floats, neighbours: Neighbours) -> Self:
        """One step towards the best fit to the areas' posterior probabilities."""
        degree = np.maximum(neighbours.degree, 1)
        area, other = (
            np.repeat(np.arange(len(degree)), neighbours.degree),
            neighbours.adjacency.indices,
        )
        # Each neighbour's probability without what it owes to this very area.
        unaided = expit(logit(probability[other]) - self.pull * probability[area] / degree[other])
        share = np.bincount(area, unaided, len(degree)) / degree
        intercept, pull = _newton_step(np.array([self.intercept, self.pull]), share, probability)
        log_odds = np.minimum(intercept + pull * share, 0)
        excess = max(logit(expit(log_odds).mean()) - logit(MOST_UNUSUAL), 0)
        return type(self)(log_odds - excess, intercept, pull)


def _newton_step(coefficients: Floats, share: Floats, probability: Floats) -> Floats:
    design = np.column_stack([np.ones(len(share) + 1), np.append(share, 0)])
    trials = np.append(np.ones(len(share)), PRIOR_USUAL + PRIOR_UNUSUAL)
    fitted = expit(design @ coefficients)
    score = design.T @ (np.append(probability, PRIOR_UNUSUAL) - trials * fitted)
    information = design.T @ (design * (trials * fitted * (1 - fitted))[:, None])
    score[1] -= coefficients[1] / PULL_SD**2
    information[1, 1] += PULL_SD**-2
    step = np.linalg.solve(information, score)
    if coefficients[1] + step[1] < 0:
        step = np.array([score[0] / information[0, 0], -coefficients[1]])
    return coefficients + step / max(1, np.abs(step).max())

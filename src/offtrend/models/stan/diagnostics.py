"""Compute a fit's convergence diagnostics, with ArviZ."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from arviz_stats.base import array_stats

from offtrend.core.context import Context
from offtrend.core.types import Floats
from offtrend.models.stan.screening import TAILS, screen

_BLOCK = 32  # quantities screened at once, which then fit in the processor's cache
_SUSPECTS = 8  # of a variable's quantities, the worst by each measure that ArviZ is given


class Worst(NamedTuple):
    rhat: float
    bulk_ess: float
    tail_ess: float


def by_arviz(draws: Floats) -> tuple[Floats, Floats, Floats]:
    """Return each quantity's rank-normalised R-hat, bulk ESS and tail ESS.

    `draws` is chains × draws × quantities.
    """
    axes = {"chain_axis": 0, "draw_axis": 1}
    with np.errstate(all="ignore"):
        return (
            array_stats.rhat(draws, **axes),
            array_stats.ess(draws, method="bulk", **axes),
            array_stats.ess(draws, method="tail", prob=TAILS, **axes),
        )


def worst(variables: Sequence[Floats], context: Context) -> Worst:
    """Return the highest R-hat and the lowest ESSs among all the quantities of these variables.

    All three are NaN if a quantity is stuck or not finite. One that is always zero is ignored.
    """
    suspects = [_suspects(draws.reshape(*draws.shape[:2], -1), context) for draws in variables]
    if not sum(draws.shape[2] for draws in suspects):
        return Worst(1.0, np.inf, np.inf)
    draws = np.concatenate(suspects, axis=2)
    if not np.isfinite(draws).all() or not np.ptp(draws, axis=(0, 1)).all():
        return Worst(np.nan, np.nan, np.nan)
    rhat, bulk, tail = by_arviz(draws)
    return Worst(float(np.max(rhat, initial=1)), float(np.min(bulk)), float(np.min(tail)))


def least_bfmi(energy: Floats) -> float:
    """Return the lowest of the chains' BFMI, the energy diagnostic of Betancourt (2016)."""
    with np.errstate(all="ignore"):
        return float(np.min(array_stats.bfmi(energy, chain_axis=0, draw_axis=1)))


def _suspects(draws: Floats, context: Context) -> Floats:
    """Return the draws of those quantities that a quick screen finds to have mixed worst."""
    # The model fixes some at zero, such as an island's CAR effect.
    free = np.flatnonzero(draws.any(axis=(0, 1)))
    if len(free) <= 3 * _SUSPECTS:
        return draws[..., free]
    blocks = np.array_split(free, -(-len(free) // _BLOCK))
    rhat, bulk, tail = np.hstack(context.map(lambda block: screen(draws[..., block]), blocks))
    # NaN sorts last, and so counts as worst.
    chosen = [np.argsort(badness)[-_SUSPECTS:] for badness in (rhat, -bulk, -tail)]
    return draws[..., free[np.unique(chosen)]]

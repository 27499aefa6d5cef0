"""The joint model's forward-backward pass: the call into fortran/chain.f90, and its NumPy twin."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import gammaln, logsumexp

from offtrend.core.types import Floats, Integers
from offtrend.kernels.library import doubles
from offtrend.kernels.signatures import Routine, Size, Value, integers, reals

LOG_FLOOR = -200
_CELL, _STATE = ("n_areas", "n_periods"), ("n_areas", "n_periods", "n_states")

# The limits are those on which an index or the length of a loop depends.
_SMOOTH_CHAINS = Routine(
    "smooth_chains",
    n_chosen=Size(least=0),
    n_areas=Size(),
    n_periods=Size(),
    n_states=Size(),
    most_levels=Size(),
    n_classes=Size(),
    most_drifts=Size(),
    areas=integers("n_chosen", least=0, below="n_areas"),
    least=reals(*_CELL, least=0, most=2**31 - 1),
    most=reals(*_CELL, least=0, most=2**31 - 1),
    mean=reals(*_CELL),
    noise=reals(*_CELL, least=0),
    first_level=reals("n_areas"),
    step=reals("n_areas"),
    n_levels=integers("n_areas", least=1, most="most_levels"),
    level_prior=reals("n_areas", "most_levels"),
    drift_class=integers("n_areas", least=0, below="n_classes"),
    n_drifts=integers("n_classes", least=1, most="most_drifts"),
    drift_start=reals("n_classes", "most_drifts"),
    drift_moves=reals("n_classes", "most_drifts", "most_drifts"),
    sizes=reals("n_states"),
    variances=reals("n_states", least=0),
    wander=reals("n_states", "n_states"),
    redraw=reals(*_STATE),
    keep=reals(*_CELL),
    backward=Value(int),
    log_evidence=reals("n_areas", output=True),
    level_posterior=reals("n_areas", "most_levels", output=True),
    drift_mean=reals(*_CELL, output=True),
    background_mean=reals(*_CELL, output=True),
    occupied=reals(*_STATE, output=True),
    redrawn=reals(*_STATE, output=True),
)


@dataclass(frozen=True)
class Cells:
    """Each count lies from `least` to `most`. Its mean is `mean` times the exponential of level,
    drift and departure, and its variance is that plus `noise` times its square. A cell whose
    `mean` is zero is missing."""

    least: Floats
    most: Floats
    mean: Floats
    noise: Floats


@dataclass(frozen=True)
class Lattice:
    """Area i has `n_levels[i]` levels, `step[i]` apart, and a drift on the same steps.

    Areas of one `drift_class` share an odd number of drifts centred on zero, a distribution to
    start from, and moves[from, to]. Arrays are padded to the largest size.
    """

    first_level: Floats
    step: Floats
    n_levels: Integers
    level_prior: Floats
    drift_class: Integers
    n_drifts: Integers
    drift_start: Floats
    drift_moves: Floats


@dataclass(frozen=True)
class Chain:
    """Departures of log ratio `sizes`, which add `variances` to a cell's noise.

    State 0 is no departure. Another is kept with probability keep[area, period], and then moves
    by wander[from, to]. Otherwise the next state is drawn from redraw[area, period].
    """

    sizes: Floats
    variances: Floats
    wander: Floats
    redraw: Floats
    keep: Floats

    @classmethod
    def usual(cls, shape: tuple[int, ...]) -> Self:
        """The chain that never departs."""
        nothing = np.zeros(1)
        return cls(nothing, nothing, np.zeros((1, 1)), np.ones((*shape, 1)), np.zeros(shape))


@dataclass(frozen=True)
class Smoothed:
    """Posterior summaries by area. `background_mean` is that of exp(level + drift).

    `occupied` is the probability of each state, and `redrawn` that of reaching it by a fresh draw.
    """

    log_evidence: Floats
    level_posterior: Floats
    drift_mean: Floats
    background_mean: Floats
    occupied: Floats
    redrawn: Floats

    @classmethod
    def empty(cls, lattice: Lattice, chain: Chain) -> Self:
        states, cells = chain.redraw.shape, chain.keep.shape
        return cls(
            *map(np.zeros, (cells[0], lattice.level_prior.shape, cells, cells, states, states))
        )


def smooth_chains(
    cells: Cells, lattice: Lattice, chain: Chain, areas: Integers, backward: bool, out: Smoothed
) -> None:
    """Fill in `out` for some areas. Without `backward`, only the evidence and the level."""
    ran = _SMOOTH_CHAINS.run(
        areas=np.ascontiguousarray(areas),
        backward=int(backward),
        **{name: doubles(values) for name, values in (vars(cells) | vars(chain)).items()},
        **vars(lattice),
        **vars(out),
    )
    for area in () if ran else areas:
        _smooth_numpy(cells, lattice, chain, area, backward, out)


def _log_emissions(cells: Cells, chain: Chain, area: int, background: Floats) -> Floats:
    """Periods × backgrounds × states."""
    least, most, mean, noise = (values[area, :, None, None] for values in vars(cells).values())
    shape = 1 / (noise + chain.variances)
    log_mean = np.log(np.where(mean > 0, mean, 1)) + background[:, None] + chain.sizes
    log_sum = np.log(shape + np.exp(log_mean))
    total = np.full(log_mean.shape, -np.inf)
    for extra in range(int((most - least).max()) + 1):
        cases = least + extra
        constant = (
            gammaln(cases + shape) - gammaln(shape) - gammaln(cases + 1) + shape * np.log(shape)
        )
        term = np.where(
            cases <= most, constant + cases * log_mean - (cases + shape) * log_sum, -np.inf
        )
        total = np.logaddexp(total, term) if extra else term
    return np.where(mean > 0, total, 0)


def _smooth_numpy(
    cells: Cells, lattice: Lattice, chain: Chain, area: int, backward: bool, out: Smoothed
) -> None:
    group, step = lattice.drift_class[area], lattice.step[area]
    n_levels, n_drifts = lattice.n_levels[area], lattice.n_drifts[group]
    moves = lattice.drift_moves[group, :n_drifts, :n_drifts]
    background = lattice.first_level[area] + step * (
        np.arange(n_levels + n_drifts - 1) - n_drifts // 2
    )
    point = np.add.outer(range(n_levels), range(n_drifts))
    log_emission = _log_emissions(cells, chain, area, background)
    peaks = log_emission.max(axis=(1, 2), keepdims=True)
    emission = np.exp(np.maximum(log_emission - peaks, LOG_FLOOR))[:, point]

    departed = np.arange(len(chain.sizes)) > 0
    kept = chain.keep[area, :, None, None] * departed[:, None]
    drawing = (1 - kept) * chain.redraw[area, :, None, :]
    transitions = drawing + kept * chain.wander

    # Periods × levels × drifts × states: before the departure moves, and after the count is seen.
    before, forward = np.empty_like(emission), np.empty_like(emission)
    scale = np.empty((len(emission), n_levels, 1, 1))
    before[0] = np.outer(lattice.drift_start[group, :n_drifts], ~departed)
    for period in range(len(emission)):
        if period:
            before[period] = moves.T @ forward[period - 1]
        joint = before[period] @ transitions[period] * emission[period]
        scale[period] = joint.sum(axis=(1, 2), keepdims=True)
        forward[period] = joint / scale[period]
    log_level = np.log(lattice.level_prior[area, :n_levels]) + np.log(scale).sum(axis=0).ravel()
    evidence = logsumexp(log_level)
    out.log_evidence[area] = evidence + peaks.sum()
    out.level_posterior[area, :n_levels] = weights = np.exp(log_level - evidence)
    if not backward:
        return

    later = np.empty_like(emission)
    later[-1] = weights[:, None, None]
    emission /= scale
    for period in range(len(emission) - 1, 0, -1):
        later[period - 1] = moves @ (later[period] * emission[period]) @ transitions[period].T
    posterior = forward * later
    by_background = posterior.sum(axis=3)
    out.occupied[area] = posterior.sum(axis=(1, 2))
    out.redrawn[area] = (before @ drawing[:, None] * emission * later).sum(axis=(1, 2))
    out.drift_mean[area] = by_background.sum(axis=1) @ (
        step * (np.arange(n_drifts) - n_drifts // 2)
    )
    out.background_mean[area] = (by_background * np.exp(background)[point]).sum(axis=(1, 2))

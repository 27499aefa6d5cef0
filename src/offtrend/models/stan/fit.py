"""Fit a Stan model, check it, and lay out its draws as ArviZ does."""

import logging
import math
import time
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from offtrend.core.context import Context
from offtrend.core.convergence import MIN_ESS, Convergence
from offtrend.core.settings import StanSettings
from offtrend.core.types import Floats
from offtrend.models.stan.engines import prepare
from offtrend.models.stan.programs import program_source
from offtrend.models.stan.sampling import SAMPLE_STATS, Sampling

log = logging.getLogger(__name__)

_MOST_VALUES = 7e7  # draws × variables; an engine holds about 30 bytes for each
_FEWEST_KEPT = 300  # draws of each chain
_STEP_SIZE_WARMUP = 75  # iterations, if there is no metric to learn


@dataclass(frozen=True)
class Model:
    """A Stan program, with the quantities whose draws are checked and kept.

    `hyperparameters` are scalars, and `arrays` maps each other name to its dimensions. Those in
    `not_stored` are checked but not kept. `unit_metric` says that every parameter is already scaled
    by its approximate posterior.
    """

    program: str
    hyperparameters: tuple[str, ...]
    arrays: Mapping[str, tuple[str, ...]]
    not_stored: tuple[str, ...] = ()
    unit_metric: bool = False


def fit_model(
    model: Model, data: Mapping[str, Any], context: Context, extend: bool = True, **coords: Any
) -> xr.DataTree:
    """Sample a model, and return its draws with the diagnostics as attributes.

    With `extend`, a fit that fails its diagnostics is sampled once more, and longer. `coords` gives
    the labels of each dimension.
    """
    name, start = model.program.replace("_", "-"), time.perf_counter()
    # ArviZ is slow to import, and a method that only combines fits has no need of it.
    from offtrend.models.stan.diagnostics import least_bfmi, worst

    prepared = prepare(context.stan.engine, program_source(model.program))
    engine, compile_seconds = prepared.engine, time.perf_counter() - start
    log.info("Fitting the %s model with %s", name, engine.version())

    n_values = sum(math.prod(len(coords[dim]) for dim in dims) for dims in model.arrays.values())

    def attempt(run: Sampling, extended: bool) -> tuple[dict[str, Floats], Convergence]:
        run = replace(run, thin=_thinning(run.settings, n_values))
        draws = engine.sample(prepared.program, data, [*model.hyperparameters, *model.arrays], run)
        hyper, rest = (
            worst([draws[name] for name in names], context)
            for names in (model.hyperparameters, model.arrays)
        )
        return draws, Convergence(
            model=name,
            engine=engine.version(),
            draws=draws["lp__"].size,
            extended=extended,
            divergences=int(draws["divergent__"].sum()),
            max_hyper_rhat=hyper.rhat,
            max_rhat=float(np.max([hyper.rhat, rest.rhat])),
            min_ess=float(np.min([hyper.bulk_ess, rest.bulk_ess])),
            min_tail_ess=float(np.min([hyper.tail_ess, rest.tail_ess])),
            min_bfmi=least_bfmi(draws["energy__"]),
        )

    draws, convergence = attempt(first_run(model, context), extended=False)
    if extend and not convergence.converged:
        log.info("Extending the %s fit, which had %s", name, ", ".join(convergence.faults))
        longer = _extended(context, convergence)
        del draws
        draws, convergence = attempt(longer, extended=True)

    tree = _as_tree(model, draws, coords)
    # netCDF has no booleans.
    tree.attrs = asdict(convergence) | {
        "extended": int(convergence.extended),
        "converged": int(convergence.converged),
        "compile_seconds": compile_seconds,
        "notice": prepared.notice,
    }
    return tree


def draws_of(fitted: xr.DataTree, name: str) -> Floats:
    """Return a variable's posterior draws, with the chains joined along the first axis."""
    values = fitted["posterior"][name].to_numpy()
    return values.reshape(-1, *values.shape[2:])


def first_run(model: Model, context: Context) -> Sampling:
    """Return the sampler's settings for the first attempt at a model.

    A model that is already scaled gets a unit metric and a shorter warm-up, since a metric learnt
    from a short warm-up would only add noise.
    """
    run = Sampling(context.stan, context.seed, context.threads)
    if not model.unit_metric:
        return run
    warmup = max(min(context.stan.warmup, _STEP_SIZE_WARMUP), context.stan.warmup // 4)
    return replace(
        run, settings=context.stan.model_copy(update={"warmup": warmup}), metric="unit_e"
    )


def _thinning(settings: StanSettings, n_values: int) -> int:
    """Return the interval between kept draws, which is above 1 if memory would run short."""
    needed = math.ceil(n_values * settings.chains * settings.draws / _MOST_VALUES)
    return max(1, min(needed, settings.draws // _FEWEST_KEPT))


def _extended(context: Context, failed: Convergence) -> Sampling:
    """Return the sampler's settings for a longer second attempt, after the first has `failed`.

    Finer steps mend divergences, and more draws mend slow mixing. This run always learns a metric.
    """
    settings = context.stan
    if failed.divergences:
        factor, target_accept = 2.0, max(0.97, settings.target_accept)
    else:
        wanted = min(2 * MIN_ESS / np.nan_to_num(failed.min_ess, nan=MIN_ESS), 10)
        factor, target_accept = max(2, wanted), settings.target_accept
    longer = {
        "warmup": 2 * settings.warmup,
        "draws": int(np.ceil(factor)) * settings.draws,
        "target_accept": target_accept,
    }
    return Sampling(
        settings.model_copy(update=longer), context.within("extended").seed, context.threads
    )


def _as_tree(model: Model, draws: Mapping[str, Floats], coords: Mapping[str, Any]) -> xr.DataTree:
    sample = ("chain", "draw")
    numbers = dict(zip(sample, map(np.arange, draws["lp__"].shape), strict=True))
    dimensions = dict.fromkeys(model.hyperparameters, ()) | dict(model.arrays)
    posterior = xr.Dataset(
        {
            name: (
                (*sample, *dims),
                draws[name].clip(-1e38, 1e38, out=draws[name]).astype(np.float32),
            )
            for name, dims in dimensions.items()
            if name not in model.not_stored
        },
        coords=numbers | {name: list(labels) for name, labels in coords.items()},
    )
    statistics = xr.Dataset(
        {name: (sample, draws[column]) for column, name in SAMPLE_STATS.items()}, coords=numbers
    )
    statistics["diverging"] = statistics["diverging"].astype(bool)
    return xr.DataTree.from_dict({"posterior": posterior, "sample_stats": statistics})

"""The embedded engine, stanli, which needs no compiler."""

from collections.abc import Mapping, Sequence
from importlib import metadata
from typing import Any

import stanli

from offtrend.arrays import Floats
from offtrend.bayes.engines import SAMPLE_STATS
from offtrend.context import Context


def version() -> str:
    return f"embedded (stanli {metadata.version('stanli')})"


def prepare(source: str) -> str:
    return source


def sample(
    source: str, data: Mapping[str, Any], variables: Sequence[str], context: Context
) -> dict[str, Floats]:
    """Draws of the variables and sampler statistics, each as chains × draws × its own shape."""
    settings = context.stan
    fit = stanli.Model(stan_code=source, data=dict(data)).sample(
        chains=settings.chains,
        parallel_chains=min(context.threads, settings.chains),
        seed=context.seed % 2**31,
        warmup=settings.warmup,
        samples=settings.draws,
        delta=settings.target_accept,
        refresh=0,
    )
    return {name: fit.draws(name) for name in variables} | {
        name: fit[name].reshape(settings.chains, -1) for name in SAMPLE_STATS
    }

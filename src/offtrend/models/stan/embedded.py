"""Run Stan programs with the embedded engine, stanli, which needs no compiler."""

import io
import logging
import re
from collections.abc import Mapping, Sequence
from contextlib import nullcontext, redirect_stdout
from importlib import metadata
from typing import Any

import stanli

from offtrend.core.types import Floats
from offtrend.models.stan.sampling import SAMPLE_STATS, Sampling

log = logging.getLogger(__name__)


class _Progress(io.StringIO):
    """A stream that logs overall progress from the lines that stanli prints for each chain."""

    def __init__(self, chains: int) -> None:
        super().__init__()
        self.percent = dict.fromkeys(range(1, chains + 1), 0)

    def write(self, text: str) -> int:
        if line := re.match(r"Chain \[(\d+)\] Iteration.*\[ *(\d+)%\]", text):
            before = sum(self.percent.values()) // len(self.percent)
            self.percent[int(line[1])] = int(line[2])
            now = sum(self.percent.values()) // len(self.percent)
            if now // 25 > before // 25:
                log.info("  sampled %d%%", now // 25 * 25)
        return len(text)


def version() -> str:
    return f"embedded (stanli {metadata.version('stanli')})"


def prepare(source: str) -> str:
    return source


def sample(
    source: str, data: Mapping[str, Any], variables: Sequence[str], run: Sampling
) -> dict[str, Floats]:
    """Return draws of the variables and sampler statistics, as chains × draws × their shape."""
    settings = run.settings
    model = stanli.Model(stan_code=source, data=dict(data))
    watched = log.isEnabledFor(logging.INFO)
    with redirect_stdout(_Progress(settings.chains)) if watched else nullcontext():
        fit = model.sample(
            chains=settings.chains,
            parallel_chains=min(run.threads, settings.chains),
            seed=run.seed % 2**31,
            warmup=settings.warmup,
            samples=settings.draws,
            thin=run.thin,
            metric=run.metric,
            delta=settings.target_accept,
            max_depth=settings.max_depth,
            refresh=50 if watched else 0,
        )
    return {name: fit.draws(name) for name in variables} | {
        name: fit[name].reshape(settings.chains, -1) for name in SAMPLE_STATS
    }

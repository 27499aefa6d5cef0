"""Run Stan programs with CmdStan, through only those calls that cmdstanpy 1 and 2 share."""

import hashlib
import logging
import os
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import cmdstanpy

from offtrend.core.types import Floats
from offtrend.models.stan.sampling import SAMPLE_STATS, Sampling

# offtrend judges the diagnostics itself, and says so once.
logging.getLogger("cmdstanpy").addHandler(logging.NullHandler())
logging.getLogger("cmdstanpy").propagate = False


def obstacle() -> str | None:
    """Return the reason why CmdStan cannot be used, or None if it can."""
    try:
        cmdstanpy.cmdstan_path()
    except (ValueError, OSError):
        return "no CmdStan is installed: run install_cmdstan, or set CMDSTAN to its folder"
    least = (2, 27) if cmdstanpy.__version__.startswith("1.") else (2, 37)
    if (cmdstanpy.cmdstan_version() or least) < least:
        return f"cmdstanpy {cmdstanpy.__version__} needs CmdStan {least[0]}.{least[1]} or newer"
    return None


def version() -> str:
    return f"cmdstan ({'.'.join(map(str, cmdstanpy.cmdstan_version() or ['unknown']))})"


def prepare(source: str) -> Path:
    """Return a program's executable, which is compiled once for each text and CmdStan install."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "offtrend"
    digest = hashlib.sha256(f"{cmdstanpy.cmdstan_path()}{version()}{source}".encode()).hexdigest()
    executable = cache / f"model-{digest[:16]}.exe"
    if not executable.exists():
        cache.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=cache) as scratch:
            program = Path(scratch, "program.stan")
            program.write_text(source, "utf-8")
            Path(cmdstanpy.compile_stan_file(program)).replace(executable)
    return executable


def sample(
    executable: Path, data: Mapping[str, Any], variables: Sequence[str], run: Sampling
) -> dict[str, Floats]:
    """Return draws of the variables and sampler statistics, as chains × draws × their shape."""
    settings = run.settings
    with tempfile.TemporaryDirectory() as scratch:
        fit = cmdstanpy.CmdStanModel(exe_file=executable).sample(
            data=data,
            chains=settings.chains,
            parallel_chains=min(run.threads, settings.chains),
            seed=run.seed % 2**31,
            iter_warmup=settings.warmup,
            iter_sampling=settings.draws,
            thin=run.thin,
            metric=run.metric,
            adapt_delta=settings.target_accept,
            max_treedepth=settings.max_depth,
            sig_figs=9,
            output_dir=scratch,
            show_progress=False,
        )
        draws = {name: fit.stan_variable(name) for name in variables}
        statistics = fit.method_variables()
    return {
        name: values.reshape(settings.chains, -1, *values.shape[1:])
        for name, values in draws.items()
    } | {name: statistics[name].T for name in SAMPLE_STATS}

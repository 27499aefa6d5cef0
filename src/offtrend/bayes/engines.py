"""Choose between the two Stan engines. Each is a module with `version`, `prepare` and `sample`."""

import importlib
from dataclasses import dataclass
from types import ModuleType

from offtrend.errors import InputError
from offtrend.settings import StanSettings

# Stan's names for its sampler statistics, and ArviZ's.
SAMPLE_STATS = {
    "lp__": "lp",
    "accept_stat__": "acceptance_rate",
    "stepsize__": "step_size",
    "treedepth__": "tree_depth",
    "n_leapfrog__": "n_steps",
    "divergent__": "diverging",
    "energy__": "energy",
}


@dataclass(frozen=True)
class Sampling:
    """One run of the sampler, as either engine takes it."""

    settings: StanSettings
    seed: int
    threads: int
    metric: str = "diag_e"
    thin: int = 1


def resolve_engine(choice: str) -> str:
    """Turn `auto` into `cmdstan` or `embedded`, and check that a named CmdStan is usable."""
    if choice == "embedded":
        return choice
    obstacle = load_engine("cmdstan").obstacle()
    if obstacle and choice == "cmdstan":
        raise InputError(f"The engine is set to cmdstan, but {obstacle}. Or use 'embedded'.")
    return "embedded" if obstacle else "cmdstan"


def load_engine(name: str) -> ModuleType:
    return importlib.import_module(f"offtrend.bayes.{name}")

"""Define what both Stan engines are asked for, and what they give back."""

from dataclasses import dataclass

from offtrend.core.settings import StanSettings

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

"""Answers to what the rules ask of a config: which files, which settings, how much memory."""

import fcntl
import glob
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from pathlib import Path
from typing import IO, Any

import yaml
from snakemake.exceptions import WorkflowError

from offtrend.bayes.engines import resolve_engine
from offtrend.errors import InputError
from offtrend.files import write_text
from offtrend.methods import METHODS
from offtrend.study.config import StudyConfig
from offtrend.study.sources import sources, step_sources


def any_of(names: Iterable[str]) -> str:
    """A wildcard constraint that admits just these names."""
    return "|".join(sorted(names)) or "(?!)"


class Plan:
    def __init__(self, values: Mapping[str, Any]) -> None:
        try:
            self.config = StudyConfig.parse(values, "The config is wrong")
            self.steps = self.config.steps
            self.fits = [name for name, step in self.steps.items() if step.stan_program]
            self.engine = resolve_engine(self.config.stan.engine) if self.fits else "embedded"
        except InputError as error:
            raise SystemExit(str(error)) from None
        self.folder = f"results/{self.config.study}"
        self._lock: IO[str] | None = None

    def begin(self) -> None:
        """Claim the study's folder, and record the config that is in force.

        Snakemake's own lock outlives a killed run. This one goes with the process.
        """
        Path(self.folder).mkdir(parents=True, exist_ok=True)
        self._lock = Path(self.folder, ".lock").open("w")  # noqa: SIM115
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise WorkflowError(f"Another run is writing to {self.folder}.") from None
        except OSError:
            pass  # some cluster file systems have no locks
        write_text(
            f"{self.folder}/config.yaml", yaml.safe_dump(self.config.model_dump(), sort_keys=False)
        )

    @cached_property
    def map_files(self) -> list[str]:
        config = self.config
        named = (config.map.path, config.map.check_against, config.expected.path)
        files = [config.locate(path) for path in named if path]
        if config.map.path and config.map.path.lower().endswith(".shp"):
            files += glob.glob(glob.escape(files[0][:-3]) + "[dDpPcC][bBrRpP][fFjJgG]")  # noqa: PTH207
        return sorted(files)

    def data_dir(self, wildcards: Any) -> str:
        return str(Path(self.config.data_dir).expanduser())

    def memory(self, gigabytes: float) -> Callable[..., int]:
        """Megabytes to ask for, doubling with each retry."""
        return lambda wildcards, attempt: int(1000 * gigabytes * 2 ** (attempt - 1))

    def minutes(self, minutes: float) -> Callable[..., int]:
        """Minutes to ask for, doubling with each retry."""
        return lambda wildcards, attempt: int(minutes * 2 ** (attempt - 1))

    def stan_settings(self, uses_stan: bool) -> dict[str, Any]:
        return self.config.stan.model_dump() | {"engine": self.engine} if uses_stan else {}

    def step_code(self, wildcards: Any) -> list[str]:
        return step_sources(self.steps[wildcards.step], self.engine)

    def step_stan(self, wildcards: Any) -> dict[str, Any]:
        return self.stan_settings(wildcards.step in self.fits)

    def earlier_steps(self, wildcards: Any) -> list[str]:
        needs = self.steps[wildcards.step].needs
        return [f"{self.folder}/{wildcards.dataset}/steps/{name}.nc" for name in needs]

    def method_steps(self, wildcards: Any) -> list[str]:
        folder = f"{self.folder}/{wildcards.dataset}/steps"
        return [f"{folder}/{step.name}.nc" for step in self.config.steps_of(wildcards.method)]

    def method_code(self, wildcards: Any) -> list[str]:
        return sources("detect_areas", METHODS[wildcards.method].module)

    def method_stan(self, wildcards: Any) -> dict[str, Any]:
        steps = self.config.steps_of(wildcards.method)
        return self.stan_settings(any(step.stan_program for step in steps))

    @cached_property
    def figures(self) -> list[str]:
        """The figures that this config's methods allow, as paths under figures/ with no suffix."""
        config = self.config
        names = ["maps", "model-baystdetect", "model-excess-variance"]
        for dataset in config.datasets:
            names += [f"{dataset}/trends"]
            names += [f"{dataset}/common-trend"] if "common" in self.fits else []
            names += [f"{dataset}/outcomes-{method}" for method in config.methods]
            names += [f"{dataset}/charts-{m}" for m in config.methods if METHODS[m].is_chart]
            names += [f"{dataset}/traces-{fit}" for fit in self.fits]
        return names

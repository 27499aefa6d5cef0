"""What every script does first."""

import logging
import sys
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from types import TracebackType
from typing import Any

from offtrend.core.context import Context
from offtrend.core.seeds import derive_seed
from offtrend.core.settings import StanSettings
from offtrend.errors import InputError

log = logging.getLogger("offtrend")


def start(script_globals: dict[str, Any]) -> Any:
    """Return the job that Snakemake put among a script's globals, and send messages to its log.

    A failure is also shown on the terminal, as one line with no traceback.
    """
    snakemake = script_globals["snakemake"]
    logging.basicConfig(filename=snakemake.log[0], filemode="w", format="%(asctime)s %(message)s")
    logging.captureWarnings(True)
    log.setLevel(logging.INFO)

    def report(
        kind: type[BaseException], error: BaseException, trace: TracebackType | None
    ) -> None:
        log.error("Failed: %s", error, exc_info=None if kind is InputError else error)
        print(f"{snakemake.rule}: {error}", file=sys.stderr)

    sys.excepthook = report
    log.info("Started %s %s", snakemake.rule, dict(snakemake.wildcards))
    return snakemake


def dataset_seed(snakemake: Any) -> int:
    return derive_seed(
        snakemake.params.seed, snakemake.wildcards.get("dataset") or snakemake.wildcards.scenario
    )


def context_of(snakemake: Any) -> Context:
    stan = StanSettings(**snakemake.params.job["stan"])
    return Context(seed=dataset_seed(snakemake), threads=snakemake.threads, stan=stan)


def by_dataset(files: Iterable[str]) -> dict[str, list[str]]:
    """Group paths of the form DATASET/METHOD/FILE."""
    groups = defaultdict(list)
    for file in files:
        groups[Path(file).parents[1].name].append(file)
    return groups


def by_step(files: Iterable[str]) -> dict[str, str]:
    """Name paths of the form STEP.nc or STEP.VARIANT.nc by their step."""
    return {Path(file).name.partition(".")[0]: file for file in files}


def figure_files(snakemake: Any, name: str) -> list[str]:
    """Return those of a job's outputs that hold one figure, in each of its formats."""
    return [file for file in snakemake.output if Path(file).stem == name]

"""`offtrend.detect`."""

import hashlib
import logging
import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd
import xarray as xr

from offtrend.context import Context
from offtrend.errors import InputError
from offtrend.files import PathLike
from offtrend.methods import DEFAULT_FDR, DEFAULT_METHOD
from offtrend.methods.runner import parse_settings, run_method
from offtrend.reading.assemble import read_panel, with_companions
from offtrend.reading.geography import Source
from offtrend.reading.options import ReadOptions
from offtrend.result import Result
from offtrend.results import checksum
from offtrend.settings import StanSettings

log = logging.getLogger(__name__)

Input: TypeAlias = PathLike | pd.DataFrame


def detect(
    counts: Input,
    map: Input | None = None,
    neighbours: Input | None = None,
    method: str = DEFAULT_METHOD,
    fdr: float = DEFAULT_FDR,
    seed: int = 1,
    *,
    denominator: Input | None = None,
    settings: Mapping[str, Any] | None = None,
    threads: int | None = None,
    **reading: Any,
) -> Result:
    """Find the areas that leave the common trend, and when.

    Args:
        counts: A long or wide table of counts by area and period.
        map: Boundaries, as a path or a GeoDataFrame.
        neighbours: An edge list, a matrix, or a GAL, INLA or GeoBUGS file. It overrides the map's.
        method: One of the names that `offtrend detect --help` lists.
        fdr: The share of false flags to allow, for the methods that flag by it.
        seed: For the methods that draw random numbers.
        denominator: Expected counts or population, if `counts` has neither.
        settings: The method's own settings and, under "stan", those of the sampler.
        threads: How many to use; by default, one for each core.
        **reading: Overrides such as `count_column="deaths"`, named as the command's flags are.

    Raises:
        InputError: With the file, the place and the mend, if an input or a setting is wrong.
    """
    own = dict(settings or {})
    stan = StanSettings.parse(own.pop("stan", {}), "settings of stan")
    takes_fdr = "fdr" in type(parse_settings(method, own)).model_fields
    if takes_fdr:
        own = parse_settings(method, {"fdr": fdr} | own).model_dump()
    elif fdr != DEFAULT_FDR:
        raise InputError(
            f"{method} has no false discovery rate. See its own settings in docs/methods.md."
        )
    if threads is not None and threads < 1:
        raise InputError(f"threads must be at least 1, not {threads}.")

    given = {"counts": counts, "map": map, "neighbours": neighbours, "denominator": denominator}
    sources = with_companions({role: as_source(role, source) for role, source in given.items()})
    options = ReadOptions.of(reading)
    panel, account = read_panel(**sources, options=options)
    for note in account.notes:
        log.info(note)

    steps: dict[str, xr.DataTree] = {}
    found = run_method(method, panel, own, Context(seed, threads or _cores(), stan), steps)
    inputs: dict[str, Any] = {role: _fingerprint(x) for role, x in sources.items() if x is not None}
    inputs["options"] = {name: value for name, value in vars(options).items() if value is not None}
    fits = {name: tree for name, tree in steps.items() if "posterior" in tree}
    found = replace(found, warnings=(*account.warnings, *found.warnings))
    return Result(found, account.notes, inputs, fits)


def as_source(role: str, source: Input | None) -> Source | None:
    if source is None or isinstance(source, pd.DataFrame):
        return source
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"{role} must be a path or a DataFrame, not a {type(source).__name__}.")
    return Path(source).expanduser()


def _cores() -> int:
    # On a cluster, a job may use fewer cores than its machine has.
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _fingerprint(source: Source) -> dict[str, Any]:
    if isinstance(source, pd.DataFrame):
        return {"name": "DataFrame", "sha256": hashlib.sha256(source.to_csv().encode()).hexdigest()}
    if source.is_dir():
        return {
            "name": source.name,
            "parts": [checksum(p) for p in sorted(source.iterdir()) if p.is_file()],
        }
    attributes = source.with_suffix(".dbf")
    if source.suffix.lower() == ".shp" and attributes.exists():
        return checksum(source) | {"parts": [checksum(attributes)]}
    return checksum(source)

"""`offtrend.detect` and `offtrend.inspect`."""

import logging
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from offtrend.core.context import Context
from offtrend.core.settings import StanSettings
from offtrend.errors import InputError
from offtrend.methods import DEFAULT_FDR, DEFAULT_METHOD
from offtrend.methods.runner import parse_settings, run_method
from offtrend.output.checksums import fingerprints
from offtrend.reading.assemble import read_panel
from offtrend.reading.inspection import Inspection
from offtrend.reading.options import ReadOptions
from offtrend.reading.sources import Input, as_sources
from offtrend.result import Result

if TYPE_CHECKING:
    import xarray as xr

log = logging.getLogger(__name__)


def detect(
    counts: Input | Sequence[Input],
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
        counts: A table of counts or of cases, by area and period, or a list of such tables.
        map: Boundaries or points, as a path, a GeoDataFrame or a table of coordinates.
        neighbours: An edge list, a matrix, or a GAL, GWT, INLA or GeoBUGS file.
        method: One of the names that `offtrend detect --help` lists.
        fdr: The false discovery rate to allow, for the methods that flag by it.
        seed: The seed of the methods that draw random numbers.
        denominator: Expected counts or population, if they are in a table of their own.
        settings: The method's own settings and, under "stan", those of the sampler.
        threads: The number of threads to use. The default is one for each core.
        **reading: Overrides such as `count_column="deaths"`, named as the command's flags are.

    Returns:
        The flagged areas and periods, with the warnings that apply to them.

    Raises:
        InputError: If an input or a setting is wrong. It names the cause and any remedies.

    Examples:
        The files are those that `offtrend example demo` writes.

        >>> result = offtrend.detect("demo/counts.csv", map="demo/map.geojson")
        >>> len(result.areas), bool(result.areas["flagged"].any())
        (80, True)
        >>> offtrend.detect("demo/counts.csv", method="cusum", settings={"ratio": 2}).method
        'cusum'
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

    sources, options = as_sources(counts, map, neighbours, denominator), ReadOptions.of(reading)
    read = read_panel(sources, options)
    for note in (*read.log.notes, read.log.balance.sentence()):
        log.info(note)

    steps: dict[str, xr.DataTree] = {}
    found = run_method(method, read.panel, own, Context(seed, threads or _cores(), stan), steps)
    fits = {name: tree for name, tree in steps.items() if "posterior" in tree}
    found = replace(found, warnings=(*read.log.warnings, *found.warnings))
    return Result(found, read.log.notes, fingerprints(sources, options), fits, read.log)


def inspect(
    counts: Input | Sequence[Input],
    map: Input | None = None,
    neighbours: Input | None = None,
    *,
    denominator: Input | None = None,
    **reading: Any,
) -> Inspection:
    """Read the input as `detect` would, and fit nothing.

    Args:
        counts: A table of counts or of cases, by area and period, or a list of such tables.
        map: Boundaries or points, as a path, a GeoDataFrame or a table of coordinates.
        neighbours: An edge list, a matrix, or a GAL, GWT, INLA or GeoBUGS file.
        denominator: Expected counts or population, if they are in a table of their own.
        **reading: Overrides such as `every="week"`, named as the command's flags are.

    Returns:
        The plan, the balance of cases, the plausibility checks and the tidy table.

    Raises:
        InputError: If an input cannot be read. It names the cause and any remedies.

    Examples:
        >>> offtrend.inspect("demo/counts.csv", periods="2015..2019").table.shape
        (400, 4)
    """
    sources = as_sources(counts, map, neighbours, denominator)
    return Inspection(read_panel(sources, ReadOptions.of(reading)))


def _cores() -> int:
    # On a cluster, a job may use fewer cores than its machine has.
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1

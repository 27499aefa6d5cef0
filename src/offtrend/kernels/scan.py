"""The scan statistic: the calls into fortran/scan.f90, and their NumPy twins."""

from dataclasses import dataclass

import numpy as np
from scipy.special import rel_entr

from offtrend.arrays import Floats, Integers
from offtrend.kernels.library import call, doubles, fortran


@dataclass(frozen=True)
class Windows:
    """Row c of `nearest` lists areas outwards from centre c, padded with -1."""

    nearest: Integers
    longest: int
    excesses: bool
    deficits: bool


def best_cylinders(counts: Floats, due: Floats, windows: Windows) -> tuple[Floats, Integers]:
    """For each centre, the best log likelihood ratio, and its cylinder.

    That is its number of areas, and its first and last period, numbered from 1.
    """
    cases, due = _running(counts), _running(due)
    library = fortran()
    if library is None:
        return _best_numpy(cases, due, windows)
    best, cylinders = np.zeros(len(counts)), np.zeros((len(counts), 3), dtype=np.int64)
    call(library, "scan_centres", *counts.shape, cases, due, *_arguments(windows), best, cylinders)
    return best, cylinders


def highest_ratios(tables: Floats, due: Floats, windows: Windows) -> Floats:
    """The highest ratio in each of many tables. `due` is one table, or one for each."""
    cases, due = _running(tables), _running(due.reshape(-1, *tables.shape[1:]))
    library = fortran()
    if library is None:
        pairs = zip(cases, np.broadcast_to(due, cases.shape), strict=True)
        return np.array([_best_numpy(*pair, windows)[0].max() for pair in pairs])
    highest = np.zeros(len(tables))
    call(
        library,
        "scan_replicates",
        len(due),
        *tables.shape,
        cases,
        due,
        *_arguments(windows),
        highest,
    )
    return highest


def _running(values: Floats) -> Floats:
    totals = np.zeros((*values.shape[:-1], values.shape[-1] + 1))
    np.cumsum(values, axis=-1, out=totals[..., 1:])
    return totals


def _arguments(windows: Windows) -> tuple[int | np.ndarray, ...]:
    nearest = np.ascontiguousarray(windows.nearest, dtype=np.int64)
    return nearest.shape[1], nearest, windows.longest, doubles([windows.excesses, windows.deficits])


def _best_numpy(cases: Floats, due: Floats, windows: Windows) -> tuple[Floats, Integers]:
    total, n_areas = cases[:, -1].sum(), len(cases)
    best, cylinders = np.zeros(n_areas), np.zeros((n_areas, 3), dtype=np.int64)
    reached = np.logical_and.accumulate(windows.nearest >= 0, axis=1)
    inside, inside_due = (values[windows.nearest].cumsum(axis=1) for values in (cases, due))
    for length in range(1, windows.longest + 1):
        seen, mean = (x[..., length:] - x[..., :-length] for x in (inside, inside_due))
        wanted = np.where(seen > mean, windows.excesses, windows.deficits) & reached[..., None]
        ratio = rel_entr(seen, mean) + rel_entr(total - seen, total - mean)
        ratio = np.where(wanted & np.isfinite(ratio), ratio, 0).reshape(n_areas, -1)
        width, start = np.divmod(ratio.argmax(axis=1), seen.shape[2])
        better = ratio.max(axis=1) > best
        best[better] = ratio.max(axis=1)[better]
        cylinders[better] = np.column_stack([width + 1, start + 1, start + length])[better]
    return best, cylinders

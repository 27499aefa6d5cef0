"""Data sets that come as files in the thesis's layout, whose rows follow the cleaned map."""

from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from offtrend.core.panel import Panel
from offtrend.core.settings import Settings
from offtrend.core.types import PathLike
from offtrend.errors import InputError
from offtrend.simulation.truth import Truth
from offtrend.study.area_map import StudyMap


class GivenData(Settings):
    counts: str
    unusual: str
    # No default: the thesis's two lists differ in this, and a wrong guess would be silent.
    first_row: Literal[0, 1]


def read_given(
    counts_path: PathLike, unusual_path: PathLike, first_row: int, area_map: StudyMap
) -> tuple[Panel, Truth]:
    """Read a table with a column for each period, and a list of unusual row numbers."""
    counts = pd.read_csv(counts_path, index_col=0).to_numpy(dtype=float)
    n_areas = len(area_map.expected)
    if len(counts) != n_areas:
        raise InputError(f"{counts_path} has {len(counts)} rows, but the map has {n_areas} areas.")

    listed = pd.to_numeric(pd.read_csv(unusual_path, header=None).iloc[:, -1], errors="coerce")
    rows = (listed[1:] if np.isnan(listed[0]) else listed).to_numpy() - first_row
    if not np.isin(rows, np.arange(n_areas)).all():
        raise InputError(
            f"{Path(unusual_path)} must list row numbers from {first_row} to "
            f"{n_areas - 1 + first_row}. Check first_row."
        )
    periods = tuple(str(period + 1) for period in range(counts.shape[1]))
    expected = np.broadcast_to(area_map.expected[:, None], counts.shape)
    panel = Panel(periods, counts, expected, area_map.neighbours, area_map.shapes)
    return panel, Truth(np.isin(np.arange(n_areas), rows))

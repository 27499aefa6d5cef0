"""What a simulation knows and a detector must not."""

from dataclasses import dataclass
from typing import Self

import xarray as xr

from offtrend.arrays import Booleans, Floats
from offtrend.files import PathLike
from offtrend.storage import CELL, load_tree, save_tree

_DIMENSIONS = {"unusual": ("area",), "departure": CELL, "trend": ("period",)}


@dataclass(frozen=True, eq=False)
class Truth:
    """The unusual areas and, where they are known, the log departures and the log trend."""

    unusual: Booleans
    departure: Floats | None = None
    trend: Floats | None = None

    def save(self, path: PathLike) -> None:
        known = {name: (_DIMENSIONS[name], x) for name, x in vars(self).items() if x is not None}
        save_tree(xr.DataTree(xr.Dataset(known)), path)

    @classmethod
    def load(cls, path: PathLike) -> Self:
        stored = load_tree(path)
        return cls(**{name: stored[name].to_numpy() for name in _DIMENSIONS if name in stored})

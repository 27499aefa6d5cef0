"""What a job asks of a cluster. It scales with the data, and doubles with each retry."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import h5netcdf

# A map has no periods. The longest scenario has this many.
_PERIODS = 30


def megabytes(base: float, per_thousand_cells: float = 0) -> Callable[..., int]:
    return lambda wildcards, input, attempt: _amount(base, per_thousand_cells, input, attempt)


def minutes(base: float, per_thousand_cells: float = 0) -> Callable[..., int]:
    """A batch of replicates needs its share of the time for each."""

    def needed(wildcards: Any, input: Any, attempt: int) -> int:
        replicates = 1 + int(wildcards.get("last", 0)) - int(wildcards.get("first", 0))
        stan = 1 if input.get("programs") or "first" not in wildcards.keys() else 0.02  # noqa: SIM118
        return _amount(base, replicates * stan * per_thousand_cells, input, attempt)

    return needed


def _amount(base: float, per_thousand_cells: float, inputs: Any, attempt: int) -> int:
    cells, data = 0, inputs.get("panel") or inputs.get("map")
    # Snakemake asks again once the input exists.
    if per_thousand_cells and Path(data).stat():
        with h5netcdf.File(data) as stored:
            sizes = {name: dimension.size for name, dimension in stored.dimensions.items()}
        cells = sizes["area"] * sizes.get("period", _PERIODS)
    return round((base + per_thousand_cells * cells / 1000) * 2 ** (attempt - 1))

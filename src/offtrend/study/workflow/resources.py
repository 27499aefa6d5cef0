"""What a job asks of a cluster. It scales with the data, and doubles with each retry."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import h5netcdf

# A map has no periods. The longest scenario has this many.
_PERIODS = 30


def scaled(base: float, per_thousand_cells: float = 0) -> Callable[..., int]:
    return lambda wildcards, input, attempt: _amount(base, per_thousand_cells, input, attempt)


def batch_minutes(wildcards: Any, input: Any, attempt: int) -> int:
    replicates = 1 + int(wildcards.last) - int(wildcards.first)
    return _amount(5, replicates * (1.5 if input.programs else 0.03), input, attempt)


def _amount(base: float, per_thousand_cells: float, inputs: Any, attempt: int) -> int:
    cells = 0
    if per_thousand_cells:
        # If the input is not made yet, open() fails, and Snakemake asks again once it is.
        with (
            Path(inputs.get("panel") or inputs.map).open("rb") as file,
            h5netcdf.File(file) as stored,
        ):
            sizes = {name: dimension.size for name, dimension in stored.dimensions.items()}
        cells = sizes["area"] * sizes.get("period", _PERIODS)
    return round((base + per_thousand_cells * cells / 1000) * 2 ** (attempt - 1))

"""The road accident case study of Boulieri and others (2018, section 4)."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from offtrend.core.convergence import Convergence
from offtrend.core.types import Booleans, PathLike
from offtrend.output.run_folder import read_run

TEMPLATE = Path(__file__).with_name("templates") / "roads.html"


@dataclass(frozen=True)
class Run:
    """A method's result folder. `cells` is None if it does not say when."""

    record: dict[str, Any]
    areas: pd.DataFrame
    cells: Booleans | None

    @classmethod
    def read(cls, run_file: str) -> Self:
        areas, cells = (
            pd.read_csv(Path(run_file).with_name(x)) for x in ("areas.csv", "cells.csv")
        )
        flags = cells["flagged"].to_numpy().reshape(len(areas), -1)
        return cls(read_run(run_file), areas, None if pd.isna(flags).any() else flags.astype(bool))

    @property
    def warnings(self) -> list[str]:
        return [
            x for fit in self.record["diagnostics"] for x in Convergence.from_record(fit).warnings
        ]


def results(table: pd.DataFrame, figure: PathLike, warnings_file: PathLike) -> dict[str, Any]:
    """Return what road_results.html shows, from the `flag_table` and the reader's warnings."""
    return {
        "rows": table.to_dict("records"),
        "lead": leading(list(table["method"])),
        "figure": figure,
        "warnings": Path(warnings_file).read_text("utf-8").splitlines(),
    }


def leading(runs: Collection[str]) -> str:
    """Return the method that the figure and the overlaps are drawn from: flexdetect, if it ran."""
    return "flexdetect" if "flexdetect" in runs else next(iter(runs))


def flag_table(runs: Mapping[str, Run]) -> pd.DataFrame:
    lead = runs[leading(runs)].areas["flagged"]
    rows = [
        {
            "method": label,
            "areas": run.record["flagged"],
            "cells": None if run.cells is None else run.cells.sum(),
            "areas_in_common": (run.areas["flagged"] & lead).sum(),
            "area_sd": run.record["estimates"].get("area_sd"),
            "period_sd": run.record["estimates"].get("period_sd"),
            "wall_seconds": round(run.record["wall_seconds"], 1),
            "converged": run.record["converged"],
        }
        for label, run in runs.items()
    ]
    return pd.DataFrame(rows).astype({"cells": "Int64"})


def highest_three(run: Run) -> list[int]:
    """Return the positions of the three highest-scoring districts, flagged ones first.

    The data name no districts, so the paper's three cannot be picked out.
    """
    order = np.lexsort((-run.areas["score"].fillna(-np.inf), ~run.areas["flagged"]))
    return order[:3].tolist()

"""Read the alarms of an earlier run of the monitor from its folder."""

from pathlib import Path

import pandas as pd

from offtrend.errors import InputError
from offtrend.output.run_folder import read_run

_COLUMNS = ("group", "area", "period", "observed", "upper", "alarm")


def read_previous(folder: Path) -> dict[str, pd.DataFrame] | None:
    """Return the run's `cells` and any `total`, or None if there has been no run in the folder."""
    if not folder.exists() or (folder.is_dir() and not any(folder.glob("*.csv"))):
        return None
    try:
        for needed in ("run.json", "alarms.csv"):
            if not (folder / needed).exists():
                raise FileNotFoundError(f"it has no {needed}")
        read_run(folder / "run.json")
        names = ["cells", *["total"] * (folder / "total.csv").exists()]
        return {name: _read_cells(folder / f"{name}.csv") for name in names}
    except InputError:
        raise
    except (OSError, ValueError, KeyError, AttributeError) as error:
        raise InputError(
            f"--previous takes the folder of an earlier run of the monitor, and {folder} cannot be "
            f"read as one ({error})."
        ) from error


def of_group(tables: dict[str, pd.DataFrame], group: str | None) -> dict[str, pd.DataFrame]:
    """Return one group's part of an earlier run, or all of a run that had no groups."""
    if ("group" in tables["cells"]) != (group is not None):
        raise InputError(
            "Only one of this run and the previous one has --by, so they cannot be compared."
        )
    return {name: x if group is None else x[x["group"] == group] for name, x in tables.items()}


def _read_cells(path: Path) -> pd.DataFrame:
    texts = dict.fromkeys(["group", "area", "period", "alarm"], str)
    cells = pd.read_csv(
        path,
        usecols=lambda x: x in _COLUMNS,
        dtype=texts | {"observed": float, "upper": float},
        keep_default_na=False,
        na_values={"observed": [""], "upper": [""]},
    )
    for name in cells.columns.intersection(["group", "area", "period"]):
        # Text that a spreadsheet would run as a formula was written behind a quote.
        codes, labels = pd.factorize(cells[name])
        cells[name] = labels.str.replace(r"^'(?=[=+\-@\t\r])", "", regex=True).to_numpy(object)[
            codes
        ]
    return cells.assign(alarm=cells["alarm"] == "true")

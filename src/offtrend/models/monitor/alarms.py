"""Neighbouring and consecutive alarms, as one item each."""

import numpy as np
import pandas as pd

from offtrend.core.neighbours import Neighbours
from offtrend.core.types import Integers
from offtrend.core.watch import WHOLE_MAP, Verdicts, Watch

STATUSES = ("new", "ongoing", "ended")


def alarm_cells(watch: Watch) -> pd.DataFrame:
    """One row for each cell that alarms, with its `item`'s number. The total's `row` is -1."""
    cells = _linked(watch.areas, watch.panel.neighbours.edges)
    if watch.total is not None:
        whole = _linked(watch.total, np.zeros((0, 2), dtype=np.int64))
        cells = pd.concat([cells, whole.assign(row=-1, item=whole["item"] + len(cells))])
    items = cells.groupby("item").agg(
        first=("time", "min"), last=("time", "max"), score=("score", "max")
    )
    latest = len(watch.periods) - 1
    items["status"] = np.select([items["first"] == latest, items["last"] == latest], [0, 1], 2)
    ranked = items.sort_values(["status", "last", "score"], ascending=[True, False, False])
    number = pd.Series(range(1, len(items) + 1), ranked.index)
    cells = cells.assign(status=cells["item"].map(items["status"]), item=cells["item"].map(number))
    return cells.sort_values(["item", "score"], ascending=[True, False], ignore_index=True)


def alarm_table(watch: Watch, cells: pd.DataFrame) -> pd.DataFrame:
    """New items come first, then ongoing ones, and then the ended, the latest first."""
    names = np.array([*watch.panel.areas, WHOLE_MAP], dtype=object)
    periods = np.array(watch.periods, dtype=object)
    groups = cells.assign(area=names[cells["row"].to_numpy(int)]).groupby("item")
    observed, baseline, p_value = (
        groups["observed"].sum(),
        groups["baseline"].sum(),
        groups["p_value"].min(),
    )
    whole = groups["row"].first() < 0
    chances = np.where(whole, 1, len(watch.panel.areas))
    table = {
        "areas": groups["area"].agg(lambda areas: "; ".join(dict.fromkeys(areas))),
        "n_areas": groups["area"].nunique().mask(whole, len(watch.panel.areas)),
        "first_period": periods[groups["time"].min().to_numpy(int)],
        "last_period": periods[groups["time"].max().to_numpy(int)],
        "status": np.array(STATUSES)[groups["status"].first().to_numpy(int)],
        "direction": np.where(groups["rises"].first(), "up", "down"),
        "observed": observed.astype("Int64"),
        "baseline": baseline,
        "excess": observed - baseline,
        "p_value": p_value,
        "recurrence_interval": -1 / np.expm1(chances * np.log1p(-p_value.clip(1e-300, 1 - 1e-9))),
    }
    return pd.DataFrame(table).rename_axis("alarm").reset_index()


def _linked(verdicts: Verdicts, edges: Integers) -> pd.DataFrame:
    row, time = np.nonzero(verdicts.alarm)
    columns = {
        x: getattr(verdicts, x)[row, time] for x in ("observed", "baseline", "score", "p_value")
    }
    rises = columns["observed"] > verdicts.upper[row, time]
    # Each cell's number, signed by its direction, with room for a period after the last.
    number = np.zeros((len(verdicts.observed), verdicts.observed.shape[1] + 1), dtype=np.int32)
    number[row, time] = np.arange(1, len(row) + 1) * np.where(rises, 1, -1)
    itself = np.repeat(np.arange(len(number))[:, None], 2, axis=1)
    near = pd.DataFrame(np.vstack([edges, edges[:, ::-1], itself]), columns=["row", "other"])
    pairs = pd.DataFrame({"row": row, "time": time}).merge(near)
    own = np.tile(number[pairs["row"], pairs["time"]], 2)
    other = np.concatenate([number[pairs["other"], pairs["time"] + lag] for lag in (0, 1)])
    links = np.abs(np.column_stack([own, other]))[np.sign(own) == np.sign(other)] - 1
    item = Neighbours(tuple(map(str, range(len(row)))), links).component
    return pd.DataFrame({"row": row, "time": time, "rises": rises, **columns, "item": item})

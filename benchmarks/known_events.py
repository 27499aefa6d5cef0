"""Run the defaults on real counts, and look up the known events in what they found."""

import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

import offtrend
from offtrend.output.spreadsheet import write_csv

CONFIG, OUTPUT = Path(__file__).with_suffix(".yaml"), Path("results/known-events")


def analyse(run: Mapping[str, Any], data_dir: Path) -> offtrend.Result | offtrend.Monitoring:
    folder = data_dir / run["data"]
    neighbours = folder / "adjacency.csv" if run.get("neighbours", True) else None
    function = getattr(offtrend, run["function"])
    return function(folder / "counts.csv", neighbours=neighbours, **run.get("options", {}))


def overall(result: offtrend.Result | offtrend.Monitoring) -> dict[str, Any]:
    cells = result.cells.rename(columns={"alarm": "flagged"})
    if isinstance(result, offtrend.Result):
        flagged = result.areas["flagged"]
    else:
        flagged = cells.groupby("area")["flagged"].any()
    return {
        "areas": len(flagged),
        "flagged_areas": flagged.sum(),
        "share_of_cells": cells["flagged"].mean(),
        "rate_promised": "no error rate is promised" not in result.summary(),
    }


def look_up(result: offtrend.Result | offtrend.Monitoring, area: str, week: str) -> dict[str, Any]:
    if isinstance(result, offtrend.Monitoring):
        cells = pd.concat([result.cells, result.total]).set_index(["area", "period"])
        return {"found": cells.loc[(area, week), "alarm"]}
    assert result.episodes is not None
    ranks = result.areas.set_index("area")["score"].rank(ascending=False, method="min")
    covering = result.episodes.query("area == @area and first_period <= @week <= last_period")
    shown = ["event", "kind", "first_period", "last_period", "rate_ratio", "excess"]
    return {
        "found": result.cells.set_index(["area", "period"]).loc[(area, week), "flagged"],
        "area_rank": int(ranks[area]),
        **next(iter(covering[shown].to_dict("records")), {}),
    }


def main() -> None:
    config = yaml.safe_load(CONFIG.read_text("utf-8"))
    runs, events = [], []
    for name, run in config["runs"].items():
        result = analyse(run, Path(config["data_dir"]))
        runs.append({"run": name} | overall(result))
        events += [
            {"run": name, "place": place, "area": area, "week": week} | look_up(result, area, week)
            for place, (area, week) in config["events"][run["data"]].items()
        ]
    write_csv(pd.DataFrame(runs), OUTPUT / "runs.csv")
    write_csv(pd.DataFrame(events).convert_dtypes(), OUTPUT / "events.csv")
    shutil.copyfile(CONFIG, OUTPUT / "config.yaml")


if __name__ == "__main__":
    try:
        main()
    except offtrend.InputError as error:
        raise SystemExit(str(error)) from None

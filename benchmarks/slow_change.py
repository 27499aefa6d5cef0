"""Try joint's diverging areas on real counts: as they are, with changes planted, and in halves."""

import shutil
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml
from scipy.special import xlogy

from offtrend.core.context import Context
from offtrend.core.detection import Detection
from offtrend.core.panel import Panel
from offtrend.core.seeds import stream
from offtrend.core.separable import separable_fit
from offtrend.core.types import Floats
from offtrend.errors import InputError
from offtrend.methods.runner import run_method
from offtrend.output.spreadsheet import write_csv
from offtrend.reading.assemble import read_panel
from offtrend.reading.options import ReadOptions
from offtrend.reading.sources import as_sources

CONFIG, OUTPUT = Path(__file__).with_suffix(".yaml"), Path("results/slow-change")


def read(table: Mapping[str, Any], data_dir: Path) -> Panel:
    roles = ("counts", "map", "neighbours", "denominator")
    counts, *others = (table.get(role) and data_dir / table[role] for role in roles)
    return read_panel(as_sources(counts, *others), ReadOptions.of(table.get("options", {}))).panel


def joint(panel: Panel, counts: Floats) -> Detection:
    return run_method("joint", replace(panel, counts=counts), {}, Context())


def as_it_is(panel: Panel) -> dict[str, Any]:
    found = joint(panel, panel.counts)
    verdicts = found.areas["long_run_verdict"]
    return {
        "areas": len(panel.areas),
        "periods": len(panel.periods),
        "flagged": found.flagged.sum(),
        **{x: (verdicts == x).sum() for x in ("rising", "falling", "steady", "too few cases")},
        "detectable_change": found.estimates["long_run"]["detectable_change"],
    }


def planted(panel: Panel, config: Mapping[str, Any], rng: np.random.Generator) -> dict[str, float]:
    """Multiply some areas' counts by each shape, and return the shares found to be rising."""
    time, from_end = np.linspace(0, 1, len(panel.periods)), np.arange(len(panel.periods))[::-1]
    shapes = {
        "doubling": 2**time,
        "step": np.where(time >= 0.5, 1.5, 1),
        "spike": np.where(from_end < 2, 2, 1),
        "nothing": np.ones(len(time)),
    }
    eligible = np.flatnonzero(panel.counts.mean(axis=1) >= config["least_mean_count"])
    areas, shares = rng.choice(eligible, config["planted_areas"], replace=False), {}
    for name, shape in shapes.items():
        counts = panel.counts.copy()
        counts[areas] = np.round(counts[areas] * shape)
        shares[name] = (joint(panel, counts).areas["long_run_verdict"][areas] == "rising").mean()
    return shares


def halved(panel: Panel, rng: np.random.Generator) -> dict[str, float]:
    """Fit a random half of the cases, and score that fit on the other half."""
    one = rng.binomial(panel.counts.astype(int), 0.5).astype(float)
    other, found = panel.counts - one, joint(panel, one)
    # The other half's direction is the sign of the score test for a slope, which needs no model.
    tilt = (other - separable_fit(other, panel.expected)) @ np.linspace(-1, 1, other.shape[1])
    verdicts = found.areas["long_run_verdict"]
    agrees = np.where(tilt > 0, "rising", "falling") == verdicts

    def deviance(mean: Floats) -> float:
        return 2 * (xlogy(other, other / mean) - other + mean).mean()

    return {
        "diverging": found.areas["diverging"].sum(),
        "agreeing": agrees.sum(),
        "common_deviance": deviance(separable_fit(one + 1e-3, panel.expected)),
        "fitted_deviance": deviance(found.cell_columns["fitted"]),
    }


def main() -> None:
    config = yaml.safe_load(CONFIG.read_text("utf-8"))
    panels = {name: read(x, Path(config["data_dir"])) for name, x in config["tables"].items()}
    rows = [{"table": name} | as_it_is(panel) for name, panel in panels.items()]
    write_csv(pd.DataFrame(rows), OUTPUT / "tables.csv")
    trials = {"planted": lambda panel, rng: planted(panel, config, rng), "halved": halved}
    for kind, trial in trials.items():
        rows = [
            {"table": name, "replicate": number}
            | trial(panels[name], stream(config["seed"], kind, name, number))
            for name in config[kind]
            for number in range(1, config["replicates"] + 1)
        ]
        write_csv(pd.DataFrame(rows), OUTPUT / f"{kind}.csv")
    shutil.copyfile(CONFIG, OUTPUT / "config.yaml")


if __name__ == "__main__":
    try:
        main()
    except InputError as error:
        raise SystemExit(str(error)) from None

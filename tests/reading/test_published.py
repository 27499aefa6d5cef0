"""Real downloads, and small imitations of others, read in place."""

import re
import shlex

import numpy as np
import pandas as pd
import pytest
from following import attempt, follow
from helpers import DATA, ROOT, needs_data

import offtrend
from offtrend.cli import main

pytestmark = needs_data
CASES, MORE_CASES = DATA.parent / "cases", DATA.parent / "more-cases"
RECIPES = re.findall(
    r"offtrend detect (.*?) --out (\S+)",
    (ROOT / "docs/sources.md").read_text().replace("\\\n", " "),
)
# Areas, periods and cases, worked out without offtrend.
RIGHT = {
    "ons": (331, 24, 75_212),
    "survstat": (412, 19, 14_115),
    "wonder": (3147, 7, 224_948),
    "tabnet": (92, 218, 279_858),
    "jhu": (88, 43, 5_623),
    "eurostat": (37, None, None),
    "fingertips": (152, 3, 154_552),
    "flu": (140, 416, 21_921),
    "nyc-fever": (192, 24, 194),
}


def recipe(folder):
    (command,) = (command for command, out in RECIPES if out == folder)
    return shlex.split(command)


@pytest.mark.parametrize("folder", RIGHT)
def test_each_recipe_in_the_docs_gives_the_right_reading(folder, monkeypatch):
    monkeypatch.chdir(DATA / "published" / folder)
    reading, _ = attempt(recipe(folder))
    panel = reading.panel
    found = (*panel.counts.shape, np.nansum(panel.counts))
    assert all(right in (None, ours) for right, ours in zip(RIGHT[folder], found, strict=True)), (
        found
    )
    assert sum(word.startswith("--") for word in recipe(folder)) <= 4
    if folder == "eurostat":
        weeks = [panel.periods.index(week) for week in ("2019W01", "2020W46")]
        assert panel.counts[panel.areas.index("AT"), weeks].tolist() == [1648, 2283]
    if folder == "wonder":
        assert panel.bounds[panel.suppressed].tolist() == [[0, 9]] * 16_778
        assert (np.isnan(panel.counts) & ~panel.suppressed).sum() == 44


def test_a_download_runs_to_a_report(monkeypatch, tmp_path):
    monkeypatch.chdir(DATA / "published/fingertips")
    assert main(["detect", *recipe("fingertips"), "--out", str(tmp_path), "--quiet"]) == 0
    assert "154,552" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(
    "case",
    [
        *sorted(path.parent for path in CASES.glob("*/clean.csv")),
        *(x.parent for x in sorted(MORE_CASES.glob("*/clean.csv"))),
    ],
    ids=lambda folder: folder.name,
)
def test_each_case_comes_to_its_clean_table(case, monkeypatch):
    monkeypatch.chdir(case)
    command = re.search(r"detect (.*?) --out", (case / "expected.txt").read_text())[1]
    clean = pd.read_csv("clean.csv", dtype=str, keep_default_na=False)
    right = attempt(["clean.csv"])[0].panel
    stated = pd.to_numeric(clean["count"], errors="coerce").sum()

    def is_right(panel):
        same = panel.areas == right.areas and np.nansum(panel.counts) == stated
        return same and np.array_equal(panel.counts, right.counts, equal_nan=True)

    assert follow(shlex.split(command), is_right) is not None


def test_months_named_by_their_last_day_give_no_flags():
    result = offtrend.detect(MORE_CASES / "month-end-dates/counts.csv")
    assert not result.areas["flagged"].any()


def test_groups_of_a_list_are_judged_to_its_last_week():
    cases = MORE_CASES / "rare-group-ends-early/cases.csv"
    groups = offtrend.monitor(cases, every="week", by="disease").groups.values()
    assert len({group.latest["period"] for group in groups}) == 1

"""Real downloads, and small imitations of others, read in place."""

import re
import shlex

import numpy as np
import pandas as pd
import pytest
from following import attempt, follow, remedies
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
    "sweden": (21, 104, 30_143),
    "overdoses": (52, 3, 187_260),
    "fars": (51, 3, 92_424),
    "nhs": (211, 12, 15_885_699),
    "destatis": (16, 351, 6_488_623),
    "ilinet": (55, 490, 8_618_128),
}


def recipe(folder):
    (command,) = (command for command, out in RECIPES if out == folder)
    return shlex.split(command)


@pytest.mark.parametrize("folder", RIGHT)
@pytest.mark.slow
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


@pytest.mark.parametrize(
    ("path", "said"),
    [
        (DATA / "published/ecdc", "are percentages"),
        (MORE_CASES / "percentages-taken-as-counts/atlas.csv", "are percentages"),
        (MORE_CASES / "calendar-year-with-iso-week/weekly.csv", "calendar years with ISO weeks"),
        (MORE_CASES / "rolling-12-month-totals/overdoses.csv", "rolling totals"),
        (MORE_CASES / "line-list-stray-year/cases.csv", "list of cases"),
    ],
    ids=lambda x: getattr(x, "name", ""),
)
def test_the_cause_is_named(path, said):
    reading, messages = attempt([path])
    assert said in " ".join(messages)
    if "ISO" in said:
        assert reading.panel.periods[-1] == "2023-W1"


def test_no_advice_is_given_that_the_values_do_not_support():
    assert not remedies(attempt([MORE_CASES / "false-recoding-advice/malaria.csv"])[1])


def test_with_its_denominator_an_area_with_more_visits_is_not_flagged():
    table = MORE_CASES / "visits-denominator-unused/ili.csv"
    (line,) = remedies(attempt([table, "--count-column", "ILITOTAL"])[1])
    result = offtrend.detect(table, count_column="ILITOTAL", population_column=shlex.split(line)[1])
    assert not result.areas["flagged"].any()

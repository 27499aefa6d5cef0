"""Dates of report and earlier runs, from the files onwards."""

import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, read

import offtrend
from offtrend.cli import main
from offtrend.reading.execution.report_clock import report_clock

WEEKS = pd.date_range("2023-01-02", periods=40, freq="7D")
CELLS = pd.MultiIndex.from_product([[f"A{n}" for n in range(8)], WEEKS, range(4)])
ROWS = CELLS.to_frame(index=False, name=["area", "week", "delay"])
ROWS["count"] = np.random.default_rng(2).poisson(np.tile([30, 18, 8, 4], 320))
ROWS["reported"] = ROWS["week"] + pd.to_timedelta(ROWS.pop("delay") + 1, "W")
LAST = WEEKS[-1] + pd.Timedelta(weeks=1)
ADDITIONS = ROWS[ROWS["reported"] <= LAST]


def as_of(rows, weeks_ago):
    return rows[rows["reported"] <= LAST - pd.Timedelta(weeks=weeks_ago)]


def table_of(rows):
    return rows.groupby(["area", "week"], as_index=False)["count"].sum()


def monitor(table, **options):
    return offtrend.monitor(table, **{"reported_column": "reported"} | options)


def with_row(rows, area, week, reported, count):
    row = {"area": area, "week": pd.Timestamp(week), "count": count}
    return pd.concat([rows, pd.DataFrame([row | {"reported": pd.Timestamp(reported)}])])


def test_a_list_additions_and_releases_give_the_same_verdicts(tmp_path):
    right = monitor(ADDITIONS).cells
    cases = ADDITIONS.loc[ADDITIONS.index.repeat(ADDITIONS["count"])].drop(columns="count")
    pd.testing.assert_frame_equal(monitor(cases).cells, right)
    for ago in range(40):
        name = f"flu_{LAST - pd.Timedelta(weeks=ago):%Y-%m-%d}.csv"
        table_of(as_of(ADDITIONS, ago)).to_csv(tmp_path / name, index=False)
    released = monitor(tmp_path, reported_column="file")
    pd.testing.assert_frame_equal(released.cells, right)
    assert read(tmp_path, reported_column="file")[1].balance.analysed == ADDITIONS["count"].sum()
    last = right.groupby("area").tail(1)
    assert last["reported_share"].to_numpy() == pytest.approx(0.5, abs=0.06)
    assert (last["nowcast_lower"] >= last["observed"]).all()


def test_a_replayed_day_uses_nothing_reported_after_it():
    whole = read(ADDITIONS, reported_column="reported")[0].as_known(5)
    then = read(as_of(ADDITIONS, 5), reported_column="reported")[0]
    assert np.array_equal(whole.counts, then.counts) and whole.periods == then.periods
    for age in range(30):
        assert np.array_equal(*(x.reports.since(age, then.counts.shape) for x in (whole, then)))
    later = [f"reported!={day:%Y-%m-%d}" for day in pd.date_range(end=LAST, periods=5, freq="7D")]
    pd.testing.assert_frame_equal(
        monitor(ADDITIONS, where=later).cells, monitor(as_of(ADDITIONS, 5)).cells
    )


def test_a_list_that_is_run_in_midweek_is_compared_with_earlier_midweeks():
    rng = np.random.default_rng(1)
    onset = WEEKS[0] + pd.to_timedelta(rng.integers(280, size=20_000), "D")
    reported = onset + pd.to_timedelta(rng.geometric(0.25, len(onset)) - 1, "D")
    cases = pd.DataFrame(
        {"area": rng.choice(list("ABCD"), len(onset)), "onset": onset, "reported": reported}
    )
    known = cases[cases["reported"] <= WEEKS[-1] + pd.Timedelta(days=3)]
    last = monitor(known, every="week", period_column="onset", rows="cases").total.iloc[-1]
    assert last["nowcast_lower"] < (onset >= WEEKS[-1]).sum() < last["nowcast_upper"]
    assert last["reported_share"] < 0.35


@pytest.mark.parametrize(
    ("row", "said", "left_out"),
    [
        (("A1", WEEKS[9], WEEKS[2], 3), "before the period", 0),
        (("A1", WEEKS[9], None, 3), "no date of report", 0),
        (("A1", "2024-06-03", WEEKS[9], 3), "begin after the latest report", 3),
        (("A1", WEEKS[9], "2024-06-03", 3), "add next to nothing", 0),
        (
            ("A1", WEEKS[9], WEEKS[20], -500),
            "less than nothing",
            -500 + table_of(ADDITIONS)["count"][49],
        ),
    ],
)
def test_an_odd_report_is_named_and_the_cases_balance(row, said, left_out):
    _, log = read(with_row(ADDITIONS, *row), reported_column="reported")
    assert said in " ".join(log.warnings)
    assert log.balance.analysed == ADDITIONS["count"].sum() + row[-1] - left_out


def stacked(rows, weeks=12, window=99):
    """The last releases of the whole table, each with its `window` latest periods."""
    parts = [
        table_of(as_of(rows, ago)).assign(reported=LAST - pd.Timedelta(weeks=ago))
        for ago in range(weeks)
    ]
    parts = pd.concat(parts, ignore_index=True)
    return parts[parts["week"] >= parts["reported"] - pd.Timedelta(weeks=window)]


RELEASES = stacked(ADDITIONS)
NEWEST, DAYS = RELEASES["reported"] == LAST, pd.Timedelta(days=1)


def last_share(result):
    return result.total["reported_share"].iloc[-1]


@pytest.mark.parametrize(
    ("table", "said"),
    [
        (
            RELEASES.assign(reported=RELEASES["reported"] + 4 * DAYS * NEWEST.astype(int)),
            "4 days off",
        ),
        (RELEASES.assign(reported=RELEASES["reported"] - DAYS * NEWEST.astype(int)), ""),
        (pd.concat([RELEASES, RELEASES[NEWEST].assign(reported=LAST + 7 * DAYS)]), "stale"),
        (with_row(ADDITIONS, "A1", WEEKS[-2], LAST + 4 * DAYS, 3), "mistyped"),
        (with_row(ADDITIONS, "A1", WEEKS[-2], LAST + 21 * DAYS, 3), "mistyped"),
        (RELEASES[~(NEWEST & (RELEASES["area"] == "A3"))], "lacks A3"),
    ],
)
def test_a_release_that_is_late_stale_or_partial_leaves_the_shares_as_they_are(table, said):
    result = monitor(table)
    assert last_share(result) == pytest.approx(0.5, abs=0.03)
    assert said in " ".join(result.warnings) and result.cells["area"].nunique() == 8


def present_day(first=50, later=50, each=7, last=1.0, weeks_after=0, extra=()):
    """The day that the clock takes as now, for 20 weeks whose cases come in over two weeks."""
    rows = [
        (day, 7 * week, size * each / 7)
        for week in range(20)
        for delay, size in enumerate([first, later, *[0.01] * weeks_after])
        for day in range(7 * (week + delay) + each, 7 * (week + delay + 1) + 1, each)
        if day <= 140 + 7 * weeks_after
    ]
    day, period, count = np.array([*rows, *extra], dtype=float).T
    count[day == day.max()] *= last
    return report_clock(day, period, count, 7, day.max(), 133).now


def test_a_small_report_that_comes_after_an_unusual_wait_is_a_stray():
    assert present_day(700, 700, each=1, extra=[(143, 133, 1)]) == 140


@pytest.mark.parametrize(
    ("reports", "now"),
    [
        pytest.param({"first": 700, "later": 700, "each": 1, "last": 0.01}, 140, id="a quiet day"),
        pytest.param({"last": 0.01}, 140, id="it opens a new period"),
        pytest.param({"weeks_after": 3}, 161, id="the reports dwindle, as they should"),
        pytest.param({"first": 2, "later": 2, "extra": [(147, 133, 0)]}, 147, id="a rare disease"),
    ],
)
def test_a_small_report_that_is_to_be_expected_is_no_stray(reports, now):
    assert present_day(**reports) == now


def test_a_table_whose_reports_run_on_after_its_last_period_is_complete():
    assert last_share(monitor(ROWS)) == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("table", [RELEASES, ADDITIONS])
def test_a_group_that_has_stopped_reporting_is_named_and_judged_as_of_then(table):
    both = pd.concat([table.assign(disease="Flu"), as_of(table, 2).assign(disease="Mumps")])
    result = monitor(both, by="disease")
    assert "nothing has been reported since" in " ".join(result.warnings)
    mumps = result.total.query(f"group == 'Mumps' and period == '{WEEKS[-3]:%Y-%m-%d}'")
    assert mumps["reported_share"].item() == pytest.approx(0.5, abs=0.03)


def test_another_groups_mistyped_period_does_not_lengthen_the_timeline():
    odd = with_row(ADDITIONS, "A1", WEEKS[-1] + 21 * DAYS, LAST, 3).assign(disease="Flu")
    both = pd.concat([odd, ADDITIONS.assign(disease="Mumps")])
    panel = read(both, reported_column="reported", where="disease=Mumps")[0]
    assert len(panel.periods) == len(WEEKS)


def test_short_releases_are_not_added_up_and_flat_additions_are():
    short = stacked(ADDITIONS, weeks=40, window=4)
    flat = pd.concat(ROWS.assign(reported=ROWS["reported"] + 28 * DAYS * n) for n in range(3))
    flat["count"] = np.random.default_rng(0).poisson(200, len(flat))
    for table, cases in ((short, ADDITIONS["count"].sum()), (flat, flat["count"].sum())):
        assert read(table, reported_column="reported")[1].balance.analysed == cases


def test_counts_that_were_suppressed_at_first_do_not_lengthen_the_delays():
    table = stacked(
        ADDITIONS.assign(count=np.random.default_rng(0).binomial(ADDITIONS["count"], 0.17)), 30
    )
    hidden = table.assign(count=table["count"].astype(str).mask(table["count"].between(1, 4), "*"))
    assert last_share(monitor(hidden, suppressed_range="1-4")) == pytest.approx(0.5, abs=0.05)


def test_an_outbreak_that_shows_late_is_new_that_day_and_withdrawn_if_it_is_revised():
    late = with_row(ROWS, "A3", WEEKS[-7], LAST - pd.Timedelta(weeks=2), 60)
    late = with_row(late, "A3", WEEKS[-7], LAST, -60)
    statuses = []
    for ago in (3, 2, 1, 0):
        alarms = monitor(as_of(late, ago), alarm_rate=0.001).alarms
        statuses.append(list(alarms.query("areas == 'A3'")["status"]))
    assert statuses == [[], ["new"], ["ended"], ["withdrawn"]]


def test_an_unevenly_incomplete_period_gets_a_warning_that_names_the_flags():
    table = table_of(ROWS).assign(count=lambda x: 5 * x["count"])
    slow = (table["week"] == WEEKS[-1]) & table["area"].isin(["A0", "A1", "A2", "A3"])
    for counts, is_warned in ((table["count"], False), (table["count"] // (1 + 3 * slow), True)):
        warnings = " ".join(offtrend.monitor(table.assign(count=counts)).warnings)
        assert ("--reported-column" in warnings and "--previous" in warnings) == is_warned


@pytest.fixture
def run(tmp_path):
    def with_previous(table, *flags):
        table.to_csv(tmp_path / "latest.csv", index=False)
        out, counts = str(tmp_path / "watch"), str(tmp_path / "latest.csv")
        common = ["--previous", out, "--out", out, "--no-report", "--alarm-rate", "0.0001"]
        status = main(["monitor", counts, *common, *flags])
        return status, json.loads((tmp_path / "watch/summary.json").read_text())

    return with_previous


def raised(last, week=None):
    table = table_of(ROWS[ROWS["week"] <= WEEKS[last]]).replace({"area": {"A3": "=A3"}})
    table.loc[(table["area"] == "=A3") & (table["week"] == (week and WEEKS[week])), "count"] += 70
    return table


def test_against_a_previous_run_revisions_raise_and_withdraw_alarms(run, tmp_path):
    assert "no earlier run" in " ".join(run(raised(35))[1]["warnings"])
    summary = run(raised(36, week=33))[1]
    assert [(x["status"], x["areas"]) for x in summary["alarms"]] == [("new", "=A3")]
    summary = run(raised(36, week=33))[1]
    assert summary["new"] == 0 and "also ended in" in " ".join(summary["warnings"])
    before = {file: file.read_bytes() for file in (tmp_path / "watch").iterdir()}
    assert run(raised(37).assign(count="many"))[0] == 2
    assert before == {file: file.read_bytes() for file in (tmp_path / "watch").iterdir()}
    summary = run(raised(37))[1]
    assert (summary["new"], summary["withdrawn"], summary["alarms"]) == (0, 1, [])


def test_an_alarm_whose_count_has_gone_is_named_and_not_withdrawn(run):
    run(raised(36, week=33))
    table = raised(37)
    summary = run(table[(table["area"] != "=A3") | (table["week"] != WEEKS[33])])[1]
    assert summary["withdrawn"] == 0 and "now missing" in " ".join(summary["warnings"])


def test_a_previous_run_of_another_series_gets_a_warning(run):
    run(raised(36))
    other = raised(37).assign(count=lambda x: x["count"][::-1].to_numpy())
    assert "same series" in " ".join(run(other)[1]["warnings"])


def test_groups_are_each_compared_with_their_own_previous_run(run):
    def both(flu, mumps):
        return pd.concat([flu.assign(disease="Flu"), mumps.assign(disease="Mumps")])

    run(both(raised(36, week=33), raised(36)), "--by", "disease")
    summary = run(both(raised(37), raised(37, week=33)), "--by", "disease")[1]
    assert [x["group"] for x in (*summary["alarms"], *summary["withdrawn_alarms"])] == [
        "Mumps",
        "Flu",
    ]


def test_a_previous_run_may_be_a_result_but_not_a_folder_that_was_cut_short(tmp_path):
    (before := offtrend.monitor(raised(36, week=33))).save(tmp_path, report=False)
    alarms = [offtrend.monitor(raised(37), previous=x).alarms for x in (before, tmp_path)]
    pd.testing.assert_frame_equal(*alarms)
    assert "withdrawn" in set(alarms[0]["status"])
    (tmp_path / "total.csv").unlink()
    with pytest.raises(offtrend.InputError, match=r"total\.csv"):
        offtrend.monitor(raised(37), previous=tmp_path)
    cells = tmp_path / "cells.csv"
    cells.write_text("".join(cells.read_text().splitlines(keepends=True)[:50]))
    with pytest.raises(offtrend.InputError, match=r"cells\.csv is not as it was written"):
        offtrend.monitor(raised(37), previous=tmp_path)


def test_a_folder_of_other_results_is_no_previous_run(tmp_path):
    offtrend.detect(raised(20)).save(tmp_path, report=False)
    with pytest.raises(offtrend.InputError, match="earlier run of the monitor"):
        offtrend.monitor(raised(20), previous=tmp_path)


def test_the_crontab_line_works_where_cron_runs_it(tmp_path):
    (line,) = re.findall(r"^0 7 \* \* 1 +(.*)$", (ROOT / "docs/monitoring.md").read_text(), re.M)
    (tmp_path / "offtrend-env").symlink_to(Path(sys.executable).parents[1])
    (folder := tmp_path / "flu").mkdir()
    offtrend.inspect(raised(30), save_plan=folder / "plan.yaml")
    bare, mail = {"HOME": str(tmp_path), "PATH": "/usr/bin:/bin", "SHELL": "/bin/sh"}, []
    for table in (raised(35), raised(36, week=33), raised(37).assign(extra=1)):
        table.to_csv(folder / "latest.csv", index=False)
        done = subprocess.run(
            ["/bin/sh", "-c", line], env=bare, cwd="/", capture_output=True, text=True
        )
        mail.append(done.stdout + done.stderr)
    assert "%" not in line and mail[0] == ""
    assert "report.html" in mail[1] and "has the new 'extra'" in mail[2]


def test_only_a_correction_that_is_taken_back_changes_an_earlier_verdict(tmp_path):
    table = table_of(ROWS)
    table["count"] = table.groupby("area")["count"].cumsum()
    table.loc[(table["area"] == "A2") & (table["week"] == WEEKS[-1]), "count"] -= 110

    def scores(rows, **options):
        rows.to_csv(tmp_path / "totals.csv", index=False)
        cells = offtrend.monitor(tmp_path / "totals.csv", rows="running-totals", **options).cells
        return cells[cells["period"] < f"{WEEKS[-1]:%Y-%m-%d}"]["score"].tolist()

    before = scores(table[table["week"] < WEEKS[-1]])
    assert scores(table, mark="missing=negative") == before != scores(table)

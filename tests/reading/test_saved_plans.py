"""A plan as a document: written, edited, and given again for this week's file and the next."""

import json

import jsonschema
import numpy as np
import pandas as pd
import pytest
import yaml
from small_table import COUNTS, PEOPLE, TABLE, summed

import offtrend
from offtrend.cli import main
from offtrend.reading import planning
from tools.fill_docs import PLAN_SCHEMA, plan_schema

FULL = pd.concat([TABLE, summed(TABLE, "Total")]).assign(unit="deaths")
FULL = pd.concat([FULL.assign(disease="Flu"), FULL.assign(disease="Mumps", count=3)])
FULL = FULL.astype({"count": str}).reset_index(drop=True)
FULL.loc[1, "count"] = "<5"
EARLY = FULL.query("period < 2018")


def counts_of(table, **options):
    return offtrend.inspect(table, **options)._reading.panel.counts


@pytest.fixture
def plan(tmp_path):
    offtrend.inspect(EARLY, where="disease=Flu", save_plan=tmp_path / "plan.yaml")
    return tmp_path / "plan.yaml"


def test_a_longer_table_goes_through_with_no_guessing(plan, monkeypatch):
    right = counts_of(FULL, where="disease=Flu")
    for guesser in ("guess_the_rest", "guess_table"):
        monkeypatch.delattr(planning, guesser)
    np.testing.assert_equal(counts_of(FULL[FULL.columns[::-1]], plan=plan), right)
    assert right.shape == COUNTS.shape


def test_a_wide_file_may_gain_columns_and_move_its_footnotes(tmp_path):
    def write(last):
        wide = TABLE.query("period <= @last").assign(rate=0.5).pivot(index="area", columns="period")
        wide.columns = [f"{name} {year}" for name, year in wide.columns]
        notes = f"\nSource: registry\nRevised on 1 May {last + 1},by the office\n"
        (path := tmp_path / f"to-{last}.csv").write_text(f"To {last}\n\n{wide.to_csv()}{notes}")
        return path

    offtrend.inspect(write(2016), save_plan=tmp_path / "plan.yaml")
    assert np.array_equal(counts_of(write(2018), plan=tmp_path / "plan.yaml"), COUNTS)


def test_a_folder_may_gain_a_file_whose_name_has_its_period(tmp_path):
    (folder := tmp_path / "years").mkdir()
    for year, rows in TABLE.groupby("period"):
        if year == 2018:
            offtrend.inspect(folder, save_plan=tmp_path / "plan.yaml")
        rows[["area", "count"]].to_csv(folder / f"deaths-{year}-v{year % 3}.csv", index=False)
    assert np.array_equal(counts_of(folder, plan=tmp_path / "plan.yaml"), COUNTS)


def test_totals_that_started_again_one_year_do_so_the_next(tmp_path):
    months = pd.period_range("2019-01", "2021-06", freq="M")
    cases = pd.DataFrame(np.random.default_rng(1).poisson(30, (30, 4)), months, list("ABCD"))
    table = cases.groupby(months.year).cumsum().stack().rename_axis(["month", "area"])
    table = table.reset_index(name="count").astype({"month": str})
    for name, last in (("none", "2019-12"), ("one", "2020-09")):
        early = table[table["month"] <= last]
        offtrend.inspect(early, rows="running-totals", save_plan=tmp_path / name)
    assert np.array_equal(counts_of(table, plan=tmp_path / "one"), cases.T)
    with pytest.raises(offtrend.InputError, match="collapse in 2020-01"):
        counts_of(table, plan=tmp_path / "none")


@pytest.mark.parametrize(
    ("changed", "named"),
    [
        (FULL.rename(columns={"count": "deaths"}), "lacks 'count', and has the new 'deaths'"),
        (FULL.assign(sex="F"), "has the new 'sex'"),
        (FULL.drop(columns="unit"), "lacks 'unit'"),
        (FULL.assign(unit="rate"), "'unit' has the new 'rate', and no longer has 'deaths'"),
        (FULL.replace({"disease": {"Mumps": "Flu B"}}), "'disease' has the new 'Flu B'"),
        (FULL.replace({"count": {"<5": "<10"}}), "'<10' is not a number. It is not among the plan"),
        (FULL.replace({"count": {"<5": ""}}), "'' is not a number"),
        (FULL.replace({"count": {"<5": "7 p"}}), "the flag 'p'"),
        (FULL.replace({"area": {"Total": "Nation"}}), "plan knows: Nation"),
        (FULL.astype(str).replace({"period": {"2018": "2018-Q1"}}), "'2018-Q1'.* not a period"),
        (pd.concat([FULL, FULL[:1]]), "is in rows 2, 210"),
    ],
    ids=lambda x: x if isinstance(x, str) else "",
)
def test_a_changed_table_is_refused_with_the_difference_named(plan, changed, named):
    with pytest.raises(offtrend.InputError, match=named):
        offtrend.inspect(changed, plan=plan)


def test_flags_change_a_plans_entries(plan):
    assert (counts_of(FULL, plan=plan, where="disease=Mumps") == 3).all()
    assert counts_of(FULL, plan=plan, periods="2015..", where="disease=Flu").shape == (12, 4)
    assert counts_of(FULL, plan=plan, mark="zero=<5")[0, 1] == 0
    other = TABLE.assign(other=7)
    offtrend.inspect(other, save_plan=plan)
    assert (counts_of(other, plan=plan, count_column="other") == 7).all()


def test_a_plan_and_its_denominator_go_together(plan, tmp_path):
    with pytest.raises(offtrend.InputError, match="says nothing of a table of denominators"):
        offtrend.inspect(FULL, plan=plan, denominator=PEOPLE)
    offtrend.inspect(TABLE, denominator=PEOPLE, save_plan=plan)
    with pytest.raises(offtrend.InputError, match="Give it with --denominator"):
        offtrend.inspect(TABLE, plan=plan)


def test_the_plan_gives_evidence_and_fits_its_schema(plan):
    text = plan.read_text()
    assert "area: area  # it tells the rows apart; 13 values" in text
    assert "# so labelled, or equal to their sums" in text
    assert PLAN_SCHEMA.read_text() == plan_schema(), "run python -m tools.fill_docs"

    entries = yaml.safe_load(text)
    jsonschema.validate(entries, json.loads(plan_schema()))
    np.testing.assert_equal(counts_of(FULL, plan=entries), counts_of(FULL, plan=plan))


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ("absent: missing", "absnt: missing", "counts: unknown key 'absnt' .did you mean 'absent'"),
        ("kind: year", "kind: yearly", "counts.periods.kind: input should be"),
        ("reason: totals", "reasn: totals", "unknown key 'reasn'"),
        ("count: count", "count: cuont", "unknown role 'cuont'"),
        ("count: count", "count: {year}", "put quotes around a pattern"),
        ("count: count", "area: name", "given twice"),
        ("values: [Total]", "values: Total", r"takes a list, as in \[Total\]"),
        ("absent: missing", "absent: !!python/object/apply:os.getcwd []", "holds only data"),
        ("absent: missing", "absent: a: b", "this is not YAML"),
    ],
)
def test_a_wrong_entry_is_named_with_its_line(plan, old, new, named):
    lines = plan.read_text().splitlines()
    (at,) = (at for at, line in enumerate(lines) if line.strip().startswith(old))
    lines[at] = lines[at].replace(old, new)
    plan.write_text("\n".join(lines))
    with pytest.raises(offtrend.InputError, match=f"plan.yaml, line {at + 1}: .*{named}"):
        offtrend.inspect(FULL, plan=plan)


def test_a_newer_plan_is_refused():
    with pytest.raises(offtrend.InputError, match=r"format version 2.*upgrade"):
        offtrend.inspect(TABLE, plan={"format_version": 2, "novel": 1})


def test_labels_that_yaml_would_change_stay_as_written(tmp_path):
    labels = ["NO", "007", "1e3", "null", "a: b", "#1", "x\u2028y", '"q"', "~", "[1]", "1:30", "-"]
    table = TABLE.assign(area=np.repeat(labels, 8)).query("area != 'null'")
    first = offtrend.inspect(table, area_column="area", save_plan=tmp_path / "plan.yaml")
    assert offtrend.inspect(table, plan=tmp_path / "plan.yaml").table.equals(first.table)


AWKWARD = """Kept by hand,,,,
,,,,
,,first half,,second half,
Place,Yr,boys,girls,boys,girls
(code),,n,n,n,n
A,'19,1,2,3,4
A,'20,5,6,7,8
B,'19,9,10,11,12
B,'20,13,14,15,16
typo,'20,9,9,9,9
C,'19,17,18,19,20
C,'20,21,22,n/k,24
Checked,'21,1,1,1,1
"""


def test_a_plan_says_what_no_flag_can(write, tmp_path):
    across = [
        {"holds": "count", "pattern": f"{half} half {{sex}}", "labels": {"month": month}}
        for half, month in (("first", "01"), ("second", "07"))
    ]
    counts = {
        "file": {"header_rows": [3, 4], "first_row": 6, "skip_rows": [10], "end_before": "Check"},
        "columns": {"Place": "area", "Yr": "'{year}"},
        "across": across,
        "periods": {"kind": "month"},
        "values": {"count": {"marks": {"n/k": "0-4"}}},
    }
    found = offtrend.inspect(write(AWKWARD), plan={"counts": counts})
    panel = found._reading.panel
    assert panel.periods == ("2019-01", "2019-07", "2020-01", "2020-07")
    np.testing.assert_equal(panel.counts, [[3, 7, 11, 15], [19, 23, 27, 31], [35, 39, 43, np.nan]])
    assert panel.bounds[2, 3].tolist() == [24, 28]
    # The balance starts at the first line, so the rows that were skipped are in it.
    assert found.balance.to_numpy().tolist()[:2] == [
        ["In the file", 277 + 36 + 4],
        ["Left out: rows taken as titles or notes", 36 + 4],
    ]


def test_a_row_of_data_that_was_taken_for_a_note_is_in_the_balance(write):
    lines = TABLE.to_csv(index=False).splitlines()
    found = offtrend.inspect(write("\n".join([*lines[:5], f"# {lines[5]}", *lines[6:]])))
    assert found.balance["cases"].tolist()[:2] == [COUNTS.sum(), COUNTS[0, 4]]


def test_a_refused_file_gets_a_draft_whose_gaps_are_guessed(write, tmp_path, capsys):
    wide = TABLE.pivot(index="area", columns="period", values="count")
    path, draft = write(wide.add_prefix("in ").add_suffix(" aged 65").to_csv()), tmp_path / "d.yaml"
    assert main(["inspect", str(path)]) == 2
    assert "--save-plan plan.yaml" in capsys.readouterr().err
    assert main(["inspect", str(path), "--save-plan", str(draft)]) == 2
    across = "across: [{holds: count, pattern: 'in {year} aged 65'}]"
    draft.write_text(draft.read_text().replace("# across:", across))
    assert np.array_equal(counts_of(path, plan=draft), COUNTS)
    with pytest.raises(offtrend.InputError, match="may hold your edits"):
        offtrend.inspect(path, plan=draft, save_plan=draft)


@pytest.mark.parametrize("command", [offtrend.detect, offtrend.monitor])
def test_results_are_saved_with_a_plan_that_gives_them_again(command, tmp_path):
    rows = pd.concat(TABLE.assign(period=TABLE["period"] + 8 * n) for n in range(2))
    hidden = rows.assign(disease="Mumps", count=rows["count"].mask(rows.index == 3, "<5"))
    table = pd.concat(
        [rows.assign(disease="Flu"), summed(rows, "All").assign(disease="Flu"), hidden]
    )
    for options in ({"by": "disease"}, {"where": "disease=Mumps"}):
        first = command(table, **options)
        first.save(tmp_path, report=False)
        assert command(table, plan=tmp_path / "plan.yaml").cells.equals(first.cells)


def test_results_leave_the_analysts_own_plan_as_it_is(plan):
    before = plan.read_text()
    offtrend.detect(FULL, plan=plan, periods="2013..").save(plan.parent, report=False)
    assert plan.read_text() == before
    assert "2013.." in (plan.parent / "plan-used.yaml").read_text()


def saved(tmp_path, table, **options):
    offtrend.inspect(table, save_plan=tmp_path / "saved.yaml", **options)
    return tmp_path / "saved.yaml"


def test_a_second_years_sheet_is_read_though_the_first_stood_alone(tmp_path):
    def book(*spans):
        with pd.ExcelWriter(path := tmp_path / "book.xlsx") as writer:
            pd.DataFrame({"Notes": ["Provisional"]}).to_excel(writer, sheet_name="Notes")
            for first, last in spans:
                rows = TABLE[TABLE["period"].between(first, last)]
                rows.to_excel(writer, sheet_name=f"From {first}", index=False)
        return path

    plan = saved(tmp_path, book((2011, 2015)))
    assert np.array_equal(counts_of(book((2011, 2015), (2016, 2018)), plan=plan), COUNTS)


def test_flags_outrank_the_guesses_in_a_plan(tmp_path):
    sexes = pd.concat([TABLE.assign(sex="F", count=2), TABLE.assign(sex="M", count=3)])
    plan = saved(tmp_path, table := pd.concat([sexes, TABLE.assign(sex="Total", count=5)]))
    assert (counts_of(table, plan=plan, where="sex=M") == 3).all()
    assert len(offtrend.detect(table, plan=plan, by="sex", method="shewhart").groups) == 3
    wide = TABLE.assign(other=4).pivot(index="area", columns="period")
    wide.columns = [f"{name} {year}" for name, year in wide.columns]
    assert (counts_of(wide, plan=saved(tmp_path, wide), count_column="other") == 4).all()


@pytest.mark.parametrize(
    ("first", "later", "named"),
    [
        (TABLE.assign(status=""), {"status": "suppressed"}, "'status' has the new 'suppressed'"),
        (TABLE.assign(population=900), {"population": "10.078"}, "no `decimal` mark"),
    ],
)
def test_what_the_first_table_could_not_show_is_not_assumed(tmp_path, first, later, named):
    with pytest.raises(offtrend.InputError, match=named):
        offtrend.inspect(first.assign(**later), plan=saved(tmp_path, first))


def test_a_case_that_is_later_given_twice_counts_once(tmp_path):
    cases = TABLE.loc[TABLE.index.repeat(TABLE["count"]), ["area", "period"]]
    cases["case_id"] = [f"c{n}" for n in range(len(cases))]
    later = pd.concat([cases, cases[:5]]).reset_index(drop=True)
    assert np.array_equal(counts_of(later, plan=saved(tmp_path, cases)), COUNTS)


def test_a_season_may_run_into_january_and_gain_a_yearly_total(tmp_path):
    weeks = TABLE.rename(columns={"period": "week"}).assign(week=[48, 49, 50, 51, 52, 1, 2, 3] * 12)
    assert np.array_equal(counts_of(weeks, plan=saved(tmp_path, weeks.query("week > 3"))), COUNTS)
    both = pd.concat([TABLE, TABLE.assign(period=TABLE["period"].astype(str) + " Total")])
    plan = saved(tmp_path, both[both["period"].astype(str) < "2016"])
    assert np.array_equal(counts_of(both, plan=plan), COUNTS)


@pytest.mark.parametrize(
    ("entries", "named"),
    [
        ({"across": [{"holds": "count", "pattern": "{yaer}"}]}, "did you mean 'year'"),
        ({"across": [{"holds": "count", "pattern": "{year} Femal"}]}, "lacks '{year} Femal'"),
        ({"periods": {"kind": "week"}}, "not a period of the plan's kind"),
        ({"file": {"fill_down": ["Foo"]}}, "unknown column 'Foo'"),
    ],
)
def test_a_slip_in_a_draft_is_refused(entries, named):
    with pytest.raises(offtrend.InputError, match=named):
        offtrend.inspect(TABLE, plan={"guess_the_rest": True, "counts": entries})

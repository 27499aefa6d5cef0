"""Every kind of Try: line, followed on the command line and in Python."""

import ast
import re
import shlex
from dataclasses import fields

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from following import attempt, remedies
from helpers import read

import offtrend
from offtrend.core import advice
from offtrend.reading.options import ReadOptions

AREAS = [f"A{n}" for n in range(1, 10)]
COUNTS = np.random.default_rng(2).poisson(np.outer(range(20, 65, 5), np.ones(10)))
DAYS = pd.date_range("2021-03-01", periods=70)


def table(periods=range(2011, 2021), counts=COUNTS, areas=AREAS, **columns):
    cells = pd.MultiIndex.from_product([areas, periods], names=["area", "period"]).to_frame(
        index=False
    )
    people = np.repeat(1000 * np.arange(20, 65, 5), len(periods))
    return cells.assign(count=np.ravel(counts), population=people).assign(**columns)


def changed(where, value, column="count", base=None):
    base = (table() if base is None else base).astype({column: object})
    base.loc[where, column] = value
    return base


def cases():
    rows = table(DAYS[::7]).drop(columns="population")
    rows = rows.loc[rows.index.repeat(rows.pop("count"))].reset_index(drop=True)
    return rows.assign(period=rows["period"] + pd.to_timedelta(rows.index % 7, "D"))


def grid(**columns):
    boxes = [shapely.box(x, y, x + 1, y + 1) for y in range(3) for x in range(3)]
    return gpd.GeoDataFrame(columns, geometry=boxes, crs=27700)


def same(panel):
    return np.array_equal(panel.counts, COUNTS)


def lacks(area):
    return lambda panel: area not in panel.areas and len(panel.areas) == 8


def without(base, *columns):
    return base.drop(columns=list(columns))


SPARSE = np.random.default_rng(3).poisson(1.2, COUNTS.shape)
CHAIN = "9\n" + "".join(f"{n} 1 {n % 9 + 1}\n" for n in range(1, 10))
POINTS = pd.DataFrame({"area": AREAS, "x": np.arange(9) % 3 * 2.5, "y": np.arange(9) // 3 + 50.5})
TWO_SEXES = pd.concat(
    [table(counts=COUNTS // 2, sex="F"), table(counts=COUNTS - COUNTS // 2, sex="M")]
)
MONTHS = ["Jul", "Aug", "Sep", "Oct", "Nov", "Dec", "Jan", "Feb", "Mar", "Apr"]

# The files, the line to follow, and what must then hold.
SITUATIONS = {
    "two counts": ({"counts": table(deaths=1)}, "--count-column count", same),
    "two prefixes": (
        {
            "counts": without(table(), "population")
            .assign(deaths=COUNTS.ravel() // 2)
            .pivot(index="area", columns="period")
            .pipe(lambda x: x.set_axis([f"{a}{b}" for a, b in x], axis=1))
            .reset_index()
        },
        "--count-column count",
        same,
    ),
    "not a weight": (
        {
            "counts": cases().assign(
                period=lambda x: x["period"].dt.strftime("%G-W%V"),
                number_of_cars=lambda x: 1 + (x.index % 9 == 0),
            )
        },
        "--count-column none",
        same,
    ),
    "swapped": (
        {"counts": table().rename(columns={"count": "population", "population": "count"})},
        "--count-column population --population-column count",
        same,
    ),
    "two expected": (
        {"counts": table(expected_all=2.0, expected_men=1.0)},
        "--expected-column expected_all",
        lambda panel: (panel.expected == 2).all(),
    ),
    "unnamed denominator": (
        {"counts": table().rename(columns={"population": "births"})},
        "--population-column births",
        lambda panel: not panel.own_control,
    ),
    "two places": (
        {
            "counts": cases().assign(
                period=lambda x: x["period"].dt.strftime("%G-W%V"), ward=lambda x: x.index % 13
            )
        },
        "--area-column area",
        same,
    ),
    "two dates": (
        {
            "counts": cases().assign(
                onset_date=lambda x: x["period"] - pd.to_timedelta(x.index % 5, "D")
            ),
            "flags": "--every week",
        },
        "--period-column period",
        same,
    ),
    "line list": ({"counts": cases()}, "--rows cases --every week", same),
    "added rows": (
        {"counts": without(TWO_SEXES, "sex").assign(id=range(180))},
        "--rows cases",
        same,
    ),
    "running totals": ({"counts": table(counts=COUNTS.cumsum(1))}, "--rows running-totals", same),
    "only growing": (
        {"counts": table(counts=COUNTS.cumsum(1))},
        "--rows counts",
        lambda panel: panel.counts[0, -1] == COUNTS[0].sum(),
    ),
    "corrected totals": (
        {
            "counts": changed(5, COUNTS[0, :5].sum() - 2, base=table(counts=COUNTS.cumsum(1))),
            "flags": "--rows running-totals",
        },
        "--mark missing=negative",
        lambda panel: np.isnan(panel.counts[0, 5]),
    ),
    "diseases": (
        {"counts": pd.concat([table(disease="Q fever's"), table(count=3, disease="Mumps")])},
        """--where 'disease=Q fever'"'"'s'""",
        same,
    ),
    "sexes": ({"counts": without(TWO_SEXES, "population")}, "--strata sex", same),
    "unnamed strata": (
        {
            "counts": TWO_SEXES.rename(columns={"sex": "band"}).assign(
                population=np.repeat([900, 800], 90)
            )
        },
        "--strata band",
        same,
    ),
    "overlapping ages": (
        {"counts": pd.concat([table(age="0-64"), table(age="50+", count=9)])},
        "--where 'age!=50+'",
        same,
    ),
    "omitted zeros": (
        {"counts": table(counts=SPARSE).query("count > 0")},
        "--absent zero",
        lambda panel: np.array_equal(panel.counts, SPARSE),
    ),
    "dash": ({"counts": changed(3, "-")}, "--mark zero=-", lambda panel: panel.counts[0, 3] == 0),
    "blank is not zero": (
        {"counts": table(counts=SPARSE).replace({"count": {0: ""}})},
        "--mark missing=blank",
        lambda panel: np.isnan(panel.counts).sum() == (SPARSE == 0).sum(),
    ),
    "sentinel": (
        {"counts": changed([3, 14, 15], [-99, -99, 5])},
        "--mark suppressed=-99 --suppressed-range 0-4",
        lambda panel: panel.bounds[0, 3].tolist() == [0, 4],
    ),
    "negative": (
        {"counts": changed([3, 4], [-1, -2])},
        "--mark zero=negative",
        lambda panel: panel.counts[0, 4] == 0,
    ),
    "unknown mark": (
        {"counts": changed(3, "n.r")},
        "--mark missing=n.r",
        lambda panel: np.isnan(panel.counts[0, 3]),
    ),
    "star": (
        {"counts": changed([3, 4], ["*", 5])},
        "--suppressed-range 1-4",
        lambda panel: panel.bounds[0, 3, 0] == 1,
    ),
    "decimal mark": (
        {
            "counts": without(table(), "population").assign(expected=["1,234", *["14"] * 89]),
            "sep": ";",
        },
        "--decimal comma",
        lambda panel: panel.expected[0, 0] == 1.234,
    ),
    "code page": (
        {"counts": changed(slice(0, 9), "Plzeň", "area"), "encoding": "cp1250"},
        "--encoding cp1250",
        lambda panel: "Plzeň" in panel.areas,
    ),
    "day or month": (
        {"counts": table([f"01/{month:02}/2020" for month in range(1, 11)])},
        "--date-order dmy",
        lambda panel: panel.periods[1] == "2020-02-01",
    ),
    "weeks": (
        {
            "counts": table(
                [*(f"2015-W{n}" for n in range(48, 53)), *(f"2016-W0{n}" for n in range(1, 6))]
            )
        },
        "--calendar iso",
        lambda panel: "2015-W53" in panel.periods,
    ),
    "financial year": (
        {
            "counts": table(MONTHS, year="2018/19")
            .rename(columns={"period": "month"})
            .query("month != 'Apr'")
            .pipe(
                lambda x: pd.concat(
                    [x, *(x.query("month == 'Jul'").assign(month=m) for m in ("Apr", "May", "Jun"))]
                )
            )
            .sort_values("month")
        },
        "--year-start 7",
        lambda panel: panel.periods[0] == "2018-07",
    ),
    "pooled years": (
        {"counts": table([f"{y} - {y + 2 - 2000:02}" for y in range(2001, 2011)])},
        "--where 'period=2001 - 03|2004 - 06|2007 - 09|2010 - 12'",
        lambda panel: np.array_equal(panel.counts, COUNTS[:, ::3]),
    ),
    "stray label": (
        {"counts": pd.concat([table(), table()[:1].assign(period="spring")])},
        "--where 'period!=spring'",
        same,
    ),
    "stray year": (
        {"counts": pd.concat([table(), table()[:1].assign(period=2901)])},
        "--periods 2011..2020",
        same,
    ),
    "incomplete": (
        {"counts": changed(table()["period"] == 2020, 4)},
        "--periods 2011..2019",
        lambda panel: np.array_equal(panel.counts, COUNTS[:, :-1]),
    ),
    "stops reporting": (
        {"counts": changed([87, 88, 89], 0)},
        "--missing A9:2018..",
        lambda panel: np.isnan(panel.counts).sum() == np.isnan(panel.counts[8, 7:]).sum() == 3,
    ),
    "two places of a table": (
        {
            "counts": pd.concat(
                table(counts=COUNTS * (n == 0) + n).assign(
                    county_of_treatment=np.repeat(np.roll(AREAS, n), 10)
                )
                for n in range(2)
            )
            .rename(columns={"area": "county_of_residence"})
            .drop(columns="population")
        },
        "--area-column county_of_residence --rows cases",
        lambda panel: np.array_equal(panel.counts, COUNTS + 1),
    ),
    "a few zeros written": (
        {"counts": table(counts=SPARSE).query("count > 0 or index < 12")},
        "--absent zero",
        lambda panel: np.array_equal(panel.counts, SPARSE),
    ),
    "reports": (
        {
            "counts": pd.concat(
                table(DAYS[::7], counts=x, known=np.tile(DAYS[::7] + pd.Timedelta(weeks=n), 9))
                for n, x in enumerate([COUNTS - 2, 2 + 0 * COUNTS])
            )
        },
        "--reported-column known",
        same,
    ),
    "additions that look like releases": (
        {
            "counts": pd.concat(
                table(DAYS[::7], known=day) for day in ("2021-06-01", "2021-06-08")
            ),
            "flags": "--reported-column known",
        },
        "--reports additions",
        lambda panel: np.array_equal(panel.counts, 2 * COUNTS),
    ),
    "no area": (
        {"counts": pd.concat([table(), table()[:2].assign(area="")])},
        "--where 'area!='",
        same,
    ),
    "recoded": ({"counts": changed(slice(25, 29), "B3", "area")}, "--lookup B3=A3", same),
    "population slip": (
        {"counts": changed(22, 12, "population")},
        "--where 'area!=A3'",
        lacks("A3"),
    ),
    "population lags": (
        {
            "counts": without(table(), "population"),
            "denominator": without(table(), "count").query("period < 2020"),
        },
        "--fill-denominator nearest",
        lambda panel: same(panel) and panel.expected[0, -1] == panel.expected[0, 0],
    ),
    "censuses": (
        {
            "counts": without(table(), "population"),
            "denominator": without(table(), "count")
            .query("period in (2011, 2020)")
            .assign(population=[1000, 10000] * 9),
        },
        "--fill-denominator linear",
        lambda panel: np.allclose(panel.expected[0] / panel.expected[0, 0], range(1, 11)),
    ),
    "area with no population": (
        {"counts": without(table(), "population"), "denominator": without(table(), "count")[10:]},
        "--where 'area!=A1'",
        lacks("A1"),
    ),
    "sheets": (
        {"counts": {"One": table(), "Two": table().rename(columns={"count": "deaths"})}},
        "--sheet One",
        same,
    ),
    "sheets of denominators": (
        {
            "counts": without(table(), "population"),
            "denominator": {
                "One": without(table(), "count"),
                "Two": without(table(), "count", "population").assign(expected=5),
            },
        },
        "--denominator-sheet Two",
        lambda panel: (panel.expected == 5).all(),
    ),
    "map's column": (
        {"counts": table(), "map": {"towns": grid(code=AREAS, other=np.roll(AREAS, 1))}},
        "--map-id code",
        lambda panel: ("A1", "A2") in panel.neighbours.pairs(),
    ),
    "map's layer": (
        {"counts": table(), "map": {"towns": grid(code=AREAS), "roads": grid(n=range(9))}},
        "--map-layer towns",
        lambda panel: len(panel.neighbours.edges) == 20,
    ),
    "coordinates": (
        {"counts": table(), "map": POINTS},
        "--coordinates cartesian",
        lambda panel: panel.points.crs is None,
    ),
    "positions": (
        {"counts": table(areas=[3, 1, 2, 9, 4, 5, 6, 7, 8]), "neighbours": CHAIN},
        "--neighbour-ids table-order",
        lambda panel: ("2", "9") in panel.neighbours.pairs(),
    ),
}


def write_files(given, folder):
    paths = {}
    for role in given.keys() & {"counts", "denominator", "map", "neighbours"}:
        content = given[role]
        if isinstance(content, str):
            (path := folder / f"{role}.graph").write_text(content)
        elif isinstance(content, pd.DataFrame):
            path = folder / f"{role}.csv"
            content.to_csv(
                path, index=False, sep=given.get("sep", ","), encoding=given.get("encoding")
            )
        elif role == "map":
            for name, layer in content.items():
                layer.to_file(path := folder / "map.gpkg", layer=name)
        else:
            with pd.ExcelWriter(path := folder / f"{role}.xlsx") as book:
                for name, sheet in content.items():
                    sheet.to_excel(book, sheet_name=name, index=False)
        paths[role] = path
    return paths


@pytest.mark.parametrize("name", SITUATIONS)
def test_the_line_is_offered_and_works(name, tmp_path):
    given, line, holds = SITUATIONS[name]
    paths, flags = write_files(given, tmp_path), given.get("flags", "").split()
    others = [
        word for role, path in paths.items() if role != "counts" for word in (f"--{role}", path)
    ]
    arguments = [paths["counts"], *others, *flags]
    messages = attempt(arguments)[1]
    assert line in remedies(messages), messages
    assert holds(attempt([*arguments, *shlex.split(line)])[0].panel)

    # Every other line at least ends the doubt that it answers.
    for message in messages:
        for other in remedies([message]):
            assert message not in attempt([*arguments, *shlex.split(other)])[1], other

    keywords = {
        flag[2:].replace("-", "_"): value
        for flag, value in zip(flags[::2], flags[1::2], strict=True)
    }
    try:
        in_python = offtrend.inspect(**paths, **keywords).warnings
    except offtrend.InputError as error:
        in_python = [str(error)]
    call = ast.parse(f"f({remedies(in_python)[remedies(messages).index(line)]})").body[0].value
    keywords |= {keyword.arg: ast.literal_eval(keyword.value) for keyword in call.keywords}
    assert holds(offtrend.inspect(**paths, **keywords)._reading.panel)


def test_every_reading_flag_is_followed_above():
    followed = {
        flag for _, line, _ in SITUATIONS.values() for flag in re.findall(r"--([\w-]+)", line)
    }
    # Only the analyst can know the covariates, or write a plan, so neither is a Try: line.
    flags = {option.name.replace("_", "-") for option in fields(ReadOptions)} - {
        "covariates",
        "plan",
    }
    assert followed == flags


def test_a_remedy_in_python_keeps_the_conditions_already_given():
    both = pd.concat(TWO_SEXES.assign(disease=name) for name in ("Flu", "Mumps"))
    with pytest.raises(offtrend.InputError, match=re.escape('where=["sex=F", "disease=Flu"]')):
        offtrend.inspect(both, where={"sex": "F"})


def test_windows_gets_double_quotes(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(advice.os, "name", "nt")
        quoted = advice.quote("Area Type=County & UA"), advice.quote(r"C:\data\a.csv")
    assert quoted == ('"Area Type=County & UA"', r"C:\data\a.csv")


@pytest.mark.parametrize("start", ["7", "July"])
def test_a_years_start_may_be_named_for_the_denominators_years(start):
    cells = [(area, f"2019-{month:02}", 10) for area in "ABC" for month in range(1, 13)]
    people = [(x, *year) for x in "ABC" for year in (("2018/19", 1000), ("2019/20", 1100))]
    panel, _ = read(
        pd.DataFrame(cells, columns=["area", "month", "count"]),
        denominator=pd.DataFrame(people, columns=["area", "year", "population"]),
        year_start=start,
    )
    assert list(panel.expected[0] > 10) == [False] * 6 + [True] * 6

"""A known table, written out as publishers write theirs."""

import zipfile
from dataclasses import dataclass

import numpy as np
import pandas as pd
from babel.dates import format_date

HEADERS = [
    ("area", "period", "count", "population"),
    ("County Code", "Time period", "Deaths", "Population"),
    ("Kreis", "Zeitraum", "Anzahl", "Einwohner"),
    ("municipio", "periodo", "casos", "poblacion"),
    ("GEO", "TIME_PERIOD", "OBS_VALUE", "pop"),
]
TOWNS = [
    "Ash",
    "Birch",
    "Cedar",
    "Dún",
    "Elm",
    "Fern",
    "Gorse",
    "Hazel",
    "Ivy",
    "Juniper",
    "Kale",
    "Larch",
    "Moss",
    "Nettle",
    "Oak",
    "Pine",
]


@dataclass
class Disguise:
    """`counts` and `population` are the truth. `steps` say what was done to it."""

    codes: list
    counts: np.ndarray
    population: np.ndarray | None
    arguments: list
    steps: list

    def is_right(self, panel):
        rows = [
            [at for at, x in enumerate(panel.areas) if code.lstrip("0") in x or x == town]
            for code, town in zip(self.codes, TOWNS, strict=False)
        ]
        if panel.counts.shape != self.counts.shape or any(len(found) != 1 for found in rows):
            return False
        rows = np.ravel(rows)
        if self.population is not None:
            ratio = panel.expected[rows] / self.population[:, None]
            if not np.allclose(ratio, ratio.mean(), rtol=1e-3):
                return False
        return np.array_equal(panel.counts[rows], self.counts)


def disguise(seed, folder):
    rng, steps = np.random.default_rng(seed), []

    def pick(*choices):
        steps.append(choices[rng.integers(len(choices))])
        return steps[-1]

    def maybe(step, chance=0.25):
        steps.extend([step] * (chosen := bool(rng.random() < chance)))
        return chosen

    layout = pick("long", "long", "long", "wide", "wide", "areas across", "cases", "files")
    unit, n_periods = pick("year", "month", "week", "day"), rng.integers(8, 15)
    form = pick("E0600{:04}", "0{:04}", "K{}")
    codes = [form.format(1001 + 37 * at + 2000 * (at // 4)) for at in range(rng.choice([12, 16]))]
    people = 40 * rng.integers(200, 1500, len(codes))
    rate = 1e-4 if layout == "cases" or maybe("sparse") else 1e-3
    counts = rng.poisson(rate * np.outer(people, rng.lognormal(0, 0.1, n_periods)))
    counts[:, [0, -1]] += 1
    table = pd.DataFrame(
        {
            "area": np.repeat(codes, n_periods),
            "at": np.tile(np.arange(n_periods), len(codes)),
            "count": counts.ravel(),
            "population": np.repeat(people, n_periods),
            "town": np.repeat(TOWNS[: len(codes)], n_periods),
            "parent": np.repeat([f"R{at // 4 + 1}" for at in range(len(codes))], n_periods),
        }
    )
    denominator = pick("none", "second", "ages", *["own"] * 3 * (layout in ("long", "files")))
    arguments = _write_population(codes, people, denominator, folder)
    flat = layout == "areas across"

    if layout != "cases":
        if maybe("unknown area"):
            unknown = table[:n_periods].assign(area=pick("Unknown", "Unbekannt", "Not stated"))
            table = pd.concat([table, unknown.assign(count=1, population=0, town="", parent="")])
        table = _with_totals(table, maybe("regions"), maybe("nation") and pick("Total", "N0"), pick)
        if not flat and maybe("strata"):
            table = _with_strata(table, pick("sex", "age"), maybe("margin", 0.6), rng)
        if not flat and maybe("diseases", 0.15):
            other = table.assign(count=table["count"] * 2 + 1, disease="Bitis")
            table = pd.concat([table.assign(disease="Aitis"), other])
        if running := maybe("running totals", 0.15):
            series = [x for x in ("area", "sex", "age", "disease") if x in table]
            table = table.assign(count=table.groupby(series)["count"].cumsum().to_numpy())
        table = table.reset_index(drop=True).astype({"count": object})
        if "sparse" in steps and not running and maybe("no zeros", 0.7):
            mark = pick("", "-", *["no row"] * (layout == "long"))
            zero = table["count"] == 0
            table = (
                table[~zero]
                if mark == "no row"
                else table.assign(count=table["count"].mask(zero, mark))
            )
        if maybe("flag letters", 0.15):
            late = (table["at"] == n_periods - 1) & ~table["count"].isin(["", "-"])
            table.loc[late, "count"] = table["count"][late].astype(str) + pick(
                " p", "*", " [note 1]"
            )
    else:
        table = table.loc[table.index.repeat(table["count"])].reset_index(drop=True)
        table = table.assign(count=1) if maybe("ones") else table.drop(columns="count")
        if maybe("case numbers", 0.6):
            table["case_id"] = 5000 + np.arange(len(table))
        if maybe("attributes", 0.5):
            table["sex"], table["age"] = (
                rng.choice(["F", "M"], len(table)),
                rng.integers(90, size=len(table)),
            )

    labels = _period_labels(unit, n_periods, pick, layout == "files")
    if layout in ("long", "wide") and maybe("provisional", 0.15):
        labels[-1] += pick("*", " (provisional)", " [p]")
    table["period"] = np.array(labels)[table["at"]]
    if flat or not maybe("names", 0.4):
        table = table.drop(columns="town")
    elif maybe("one cell", 0.4):
        table["area"] = (table["area"] + " " + table.pop("town")).str.strip()
    elif layout in ("long", "files") and maybe("renamed"):
        table.loc[(table["area"] == codes[2]) & (table["at"] > 3), "town"] = "New Cedar"
    if layout in ("long", "files", "cases") and "one cell" not in steps and maybe("mixed codes"):
        damaged = table["area"].str.isdecimal() & (table["at"] > 4)
        table.loc[damaged, "area"] = table["area"][damaged].str.lstrip("0") + pick("", ".0")
    if flat or not maybe("parents"):
        table = table.drop(columns="parent")
    if layout in ("long", "files") and maybe("covariates"):
        table["pct_age_65"] = rng.uniform(10, 30, len(table)).round(2)
        table["Crude Rate"] = rng.uniform(1, 300, len(table)).round(1)
    table = table.drop(columns=["at", *["population"] * (denominator != "own")])
    if maybe("shuffled"):
        table = table.sample(frac=1, random_state=seed)

    names = dict(zip(HEADERS[0], pick(*HEADERS), strict=True)) | {
        "town": "Name",
        "parent": "Parent Code",
    }
    if layout == "wide":
        keys = [x for x in table if x not in ("period", "count")]
        wide = table.pivot(index=keys, columns="period", values="count")
        wide = (
            wide.reindex(pd.MultiIndex.from_frame(table[keys].drop_duplicates()))
            if keys[1:]
            else wide
        )
        table = wide[labels[::-1] if maybe("descending") else labels].reset_index()
    elif flat:
        table = (
            table.pivot(index="period", columns="area", values="count").loc[labels].reset_index()
        )
    parts = {"counts": table}
    if layout == "files":
        parts = {x: rows.drop(columns="period") for x, rows in table.groupby("period")}
    parts = {label: rows.rename(columns=names) for label, rows in parts.items()}
    arguments = [*_save(parts, folder, pick, maybe), *arguments]
    return Disguise(codes, counts, None if denominator == "none" else people, arguments, steps)


def _write_population(codes, people, form, folder):
    if form in ("none", "own"):
        return []
    columns = {"population": people}
    if form == "ages":
        columns = {
            "All ages": people,
            "0-14": people // 4,
            "15-64": people // 2,
            "65+": people // 4,
        }
    pd.DataFrame({"code": codes, **columns}).to_csv(folder / "population.csv", index=False)
    return ["--denominator", folder / "population.csv"]


def _with_totals(table, regions, nation, pick):
    sums = ["count", "population"]
    totals = []
    if nation:
        total = table.groupby("at", as_index=False)[sums].sum()
        totals.append(total.assign(area=nation, town="Whole land", parent=""))
    if regions:
        total = table[table["parent"] != ""].groupby(["parent", "at"], as_index=False)[sums].sum()
        totals.append(
            total.assign(area=total["parent"], town="Shire " + total["parent"], parent="")
        )
    return pd.concat(
        [*totals, table] if not totals or pick("above", "below") == "above" else [table, *totals]
    )


def _with_strata(table, name, margin, rng):
    first, second, total = {"sex": ("F", "M", "T"), "age": ("0-64", "65+", "All ages")}[name]
    table = table.reset_index(drop=True)
    part = rng.binomial(table["count"], 0.4)
    halves = table.assign(population=table["population"] // 2)
    levels = {first: halves.assign(count=part), second: halves.assign(count=table["count"] - part)}
    return pd.concat(
        rows.assign(**{name: x})
        for x, rows in (levels | ({total: table} if margin else {})).items()
    )


def _period_labels(unit, number, pick, in_names):
    if unit == "year":
        form = pick("{0}", "{0}", "{0}-{1:02}", *["{0}/{1:02}"] * (not in_names))
        return [form.format(year, (year + 1) % 100) for year in range(1994, 1994 + number)]
    if unit == "week":
        form = pick("{}-W{:02}", "{}W{:02}", "{}-KW{}")
        # MMWR's 2014 has 53 weeks, and ISO's has 52.
        weeks = [(2014, week) for week in range(48, 53 + (pick("iso", "mmwr") == "mmwr"))]
        return [
            form.format(*x) for x in [*weeks, *((2015, week) for week in range(1, 20))][:number]
        ]
    if unit == "month":
        days, forms = (
            pd.date_range("2019-08", periods=number, freq="MS"),
            ["y-MM", "MMM y", "y MMMM", "MMM-yy"],
        )
    else:
        days, forms = (
            pd.date_range("2020-02-24", periods=number),
            ["y-MM-dd", "d MMMM y", *["M/d/yy", "dd.MM.y"] * (not in_names)],
        )
    form, language = pick(*forms), pick("en", "en", "de", "fr", "es", "pt", "it", "nl")
    return [format_date(day, form, language) for day in days]


def _save(parts, folder, pick, maybe):
    if maybe("workbook", 0.15):
        with pd.ExcelWriter(folder / "counts.xlsx") as book:
            pd.DataFrame({"Notes": ["Revised in 2022"]}).to_excel(
                book, sheet_name="Notes", index=False
            )
            for label, rows in parts.items():
                rows.to_excel(book, sheet_name=label, index=False, startrow=2)
                book.sheets[label]["A1"] = "Table 3: admissions"
        return [folder / "counts.xlsx"]
    separator, encoding, dressed = (
        pick(",", ",", ";", "\t"),
        pick("utf-8", "utf-16"),
        maybe("dressed"),
    )
    paths, numbered = [folder / f"data_{label}.csv" for label in parts], maybe("row numbers", 0.1)
    for path, rows in zip(paths, parts.values(), strict=True):
        text = rows.reset_index(drop=True).to_csv(sep=separator, index=numbered)
        path.write_text(
            f"Cases, by area\n\n{text}\nSource: registry, 2022\n" if dressed else text, encoding
        )
    if not maybe("zip", 0.15):
        return paths
    with zipfile.ZipFile(folder / "counts.zip", "w") as archive:
        for path in paths:
            archive.write(path, path.name)
    return [folder / "counts.zip"]

"""The manual's tables and sentences on slow change, from the published runs, in Markdown."""

import pandas as pd

from tools.markdown import estimate_text, paragraph, share_text, span_text, table_of
from tools.published import table

_DESIGNS = ["spread", "spread-sparse", "few", "few-bends", "few-steps", "few-together"]
_WITHOUT_DRIFT = ["S10", "overdispersed-null", "uneven-noise-null", "own-season-null"]
_WITH_SPIKES = ["S1", "S3", "plain", "uneven-noise", "heavy-tailed"]
_TITLES = {
    "roads": "Road accidents",
    "ons": "Drug deaths",
    "glasgow": "Glasgow",
    "georgia": "Georgia",
    "new-mexico": "New Mexico",
}


def slow_change_headline() -> str:
    means = _rates()["mean"].unstack().loc[_DESIGNS]
    planted = table("slow-change", "planted").groupby("table").mean()
    found, unplanted = planted["doubling"], planted["nothing"]
    return (
        "**It finds slow change too.** In six simulated designs, at most "
        f"{means['diverging_false_share'].max():.1%} of its diverging areas were false. Of steady "
        f"doublings planted in real areas with ten cases a year or more, {found['roads']:.0%} were "
        f"found in road accidents and {found['ons']:.0%} in drug deaths, against "
        f"{unplanted['roads']:.0%} and {unplanted['ons']:.0%} with nothing planted. With few cases "
        "it finds little, and says what it could have shown."
    )


def slow_change_rates() -> str:
    rates = _rates()
    shown = ["diverging_sensitivity", "rmse", "change_coverage", "large_change_coverage"]
    rows = [
        [
            name,
            estimate_text(rates.loc[name, "diverging_false_share"], 3),
            *(f"{rates.loc[(name, measure), 'mean']:.3f}" for measure in shown),
        ]
        for name in _DESIGNS
    ]
    titles = ["Scenario", "FDP", "Sensitivity", "RMSE", "Coverage", "Coverage, beyond ×1.5"]
    means = rates["mean"].unstack()
    worst_null, worst_spikes = (
        share_text(rates.loc[means.loc[names, "any_diverging"].idxmax(), "any_diverging"])
        for names in (_WITHOUT_DRIFT, _WITH_SPIKES)
    )
    text = (
        f"In the {len(_WITHOUT_DRIFT)} null scenarios with no drift, at most {worst_null} of data "
        f"sets had a diverging area. In {len(_WITH_SPIKES)} with spikes and no lasting change "
        f"({', '.join(_WITH_SPIKES)}), at most {worst_spikes} did. Over all {len(means)} "
        f"scenarios, the intervals of `risk` covered {means['risk_coverage'].min():.1%} to "
        f"{means['risk_coverage'].max():.1%}, and "
        f"those of `fitted` {span_text(means['fitted_coverage'])}."
    )
    return f"{table_of(titles, rows)}\n\n{paragraph(text)}"


def slow_change_tables() -> str:
    rows = [
        [
            _TITLES[run["table"]],
            f"{run['areas']} × {run['periods']}",
            *(run[x] for x in ("flagged", "rising", "falling", "steady", "too few cases")),
            run["areas"] - sum(run[x] for x in ("rising", "falling", "steady", "too few cases")),
            f"×{run['detectable_change']:.1f}" if run["detectable_change"] <= 10 else "over ×10",
        ]
        for run in table("slow-change", "tables").to_dict("records")
    ]
    titles = [
        "Table",
        "Areas × periods",
        "Episodes",
        "Rising",
        "Falling",
        "Steady",
        "Too few cases",
    ]
    return table_of([*titles, "Unclear", "Could show"], rows)


def slow_change_planted() -> str:
    runs = table("slow-change", "planted").groupby("table", sort=False)
    shapes = ["doubling", "step", "spike", "nothing"]
    rows = [
        [_TITLES[name], *(f"{own[x].mean():.2f} ± {1.96 * own[x].sem():.2f}" for x in shapes)]
        for name, own in runs
    ]
    titles = ["A steady doubling", "A step of ×1.5, halfway", "×2 in the last two years", "Nothing"]
    return table_of(["Table", *titles], rows)


def slow_change_halves() -> str:
    means = table("slow-change", "halved").groupby("table", sort=False).mean()
    rows = [
        [
            _TITLES[run.Index],
            f"{run.diverging:.1f}",
            f"{run.agreeing / run.diverging:.0%}" if run.diverging >= 1 else "",
            f"{run.common_deviance:.2f}",
            f"{run.fitted_deviance:.2f}",
        ]
        for run in means.itertuples()
    ]
    titles = ["Diverging", "Same way in the other half", "Deviance, common trend"]
    return table_of(["Table", *titles, "Deviance, `fitted`"], rows)


def _rates() -> pd.DataFrame:
    return table("scenarios-slow", "long-run").set_index(["scenario", "measure"]).sort_index()

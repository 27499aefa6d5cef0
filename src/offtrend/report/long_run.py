"""Diverging areas and overall risks, as sentences and as rows of text."""

from typing import Any

import numpy as np
import pandas as pd

from offtrend.core.detection import Detection
from offtrend.core.types import Booleans, Integers
from offtrend.errors import counted

# The approximation behind a detectable change is too rough to state a larger one.
_LARGEST_STATED = 10
_OTHERS = {
    "steady": "steady",
    "other way": "moving the other way",
    "unclear": "unclear",
    "too few cases": "too sparse to say",
}


def is_estimated(found: Detection) -> bool:
    """Say whether the method estimates long-run change."""
    return "diverging" in found.area_columns


def diverging(found: Detection) -> Booleans:
    """Return whether each area is diverging. None is, if the method does not look."""
    return found.area_columns.get("diverging", np.zeros(len(found.flagged), dtype=bool))


def verdicts(found: Detection) -> list[str]:
    """Return each area's verdict on its long-run change, which is empty if the method has none."""
    return list(map(str, found.area_columns.get("long_run_verdict", [""] * len(found.flagged))))


def directions(found: Detection) -> str:
    """Say how many of the diverging areas are rising and falling."""
    numbers = {way: verdicts(found).count(way) for way in ("rising", "falling")}
    return ", ".join(f"{number:,} {way}" for way, number in numbers.items() if number)


def definition(found: Detection) -> str:
    """Say what it takes for an area to be called diverging."""
    least, direction = found.settings["min_change"], found.settings["direction"]
    rise, fall = f"risen by more than {least - 1:.0%}", f"fallen by more than {1 - 1 / least:.0%}"
    moved = {"up": rise, "down": fall, "both": f"{rise}, or {fall},"}[direction]
    return (
        f"An area is diverging if its rate has probably {moved} against the common trend over "
        "the whole span."
    )


def non_diverging_sentences(found: Detection) -> str:
    """Say what is known of the areas that are not diverging, and what change would have shown."""
    numbers = {text: verdicts(found).count(verdict) for verdict, text in _OTHERS.items()}
    parts = [f"{n:,} {'is' if n == 1 else 'are'} {text}" for text, n in numbers.items() if n]
    listed = " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))
    opening = f"Of the {'other ' if diverging(found).any() else ''}{sum(numbers.values()):,} areas"
    change = found.estimates["long_run"]["detectable_change"]
    if change > _LARGEST_STATED:
        shown = (
            "These counts are too few or too noisy to show even a tenfold change in a typical area."
        )
    else:
        shown = (
            f"In a typical area, these counts could show a change of about ×{change:.2g} "
            f"(or ×{1 / change:.2g}), and might miss a smaller one."
        )
    return f"{opening}, {listed}. {shown}" if parts else shown


def leaders(found: Detection) -> Integers:
    """Return the diverging areas, led by the one whose interval lies furthest from no change."""
    areas = np.flatnonzero(diverging(found))
    return areas[np.argsort(-_assured_change(found)[areas], kind="stable")] if len(areas) else areas


def runners_up(found: Detection, most: int) -> Integers:
    """Return the areas that are more likely than not to be changing, but fail the rule."""
    probability = np.nan_to_num(found.area_columns["long_run_probability"]) * ~diverging(found)
    return np.argsort(-probability, kind="stable")[: min(most, int((probability > 0.5).sum()))]


def change_rows(found: Detection, areas: Integers) -> list[dict[str, Any]]:
    """Describe these areas' long-run changes."""
    columns = found.area_columns
    return [
        _row(found, area, "long_run_change", "long_run")
        | {"verdict": str(columns["long_run_verdict"][area]), "flagged": bool(found.flagged[area])}
        for area in areas
    ]


def change_table(found: Detection, most: int) -> pd.DataFrame:
    """Return the leading diverging areas, as text."""
    rows = change_rows(found, leaders(found)[:most])
    titles = {"where": "area", "verdict": "trend", "text": "change (95% interval)"}
    table = pd.DataFrame(rows, columns=[*titles, "probability"])
    return table.rename(columns=titles)


def has_risks(found: Detection) -> bool:
    """Say whether there are risks with intervals, which take the method joint and a denominator."""
    return "risk" in found.area_columns and not found.panel.own_control


def risk_rows(found: Detection, most: int) -> list[dict[str, Any]]:
    """Describe the areas whose risk is surely high, led by the one with the highest lower limit."""
    if not has_risks(found):
        return []
    areas = np.flatnonzero(found.area_columns["risk_lower"] > 1)
    ranked = areas[np.argsort(-found.area_columns["risk_lower"][areas], kind="stable")]
    return [_row(found, area, "risk", "risk") for area in ranked[:most]]


def risk_sentence(found: Detection) -> str:
    """Say how many areas surely have a high or a low overall risk, or why that is not known."""
    if not has_risks(found):
        return (
            "Overall risks are left empty. With no denominator, an area with many cases may only "
            "be a large one."
        )
    high = int((found.area_columns["risk_lower"] > 1).sum())
    low = int((found.area_columns["risk_upper"] < 1).sum())
    if not high + low:
        return "No area's overall risk is clearly above or below the map's."
    sides = {"above": high, "below": low}
    where = [
        f"{side} the map's in {counted(number, 'area')}" for side, number in sides.items() if number
    ]
    if high:
        clearest = risk_rows(found, 1)[0]
    else:
        clearest = _row(found, int(np.nanargmin(found.area_columns["risk_upper"])), "risk", "risk")
    return (
        f"Overall risk is clearly {', and '.join(where)}. It is most clearly "
        f"{'high' if high else 'low'} in {clearest['where']}: {clearest['text']}."
    )


def probability_text(probability: float) -> str:
    return ">0.999" if probability >= 0.9995 else f"{probability:.3f}"


def _assured_change(found: Detection) -> Any:
    """Return how far from 1, as a ratio, the nearer limit of each area's interval lies."""
    return np.maximum(
        found.area_columns["long_run_lower"], 1 / found.area_columns["long_run_upper"]
    )


def _row(found: Detection, area: int, estimate: str, stem: str) -> dict[str, Any]:
    names = (estimate, f"{stem}_lower", f"{stem}_upper", f"{stem}_probability")
    value, lower, upper, probability = (found.area_columns[name][area] for name in names)
    form = ".2f" if lower >= 0.01 else ".2g"
    return {
        "area": found.panel.areas[area],
        "where": found.panel.label(area),
        "text": f"×{value:{form}} ({lower:{form}} to {upper:{form}})",
        "probability": probability_text(probability),
    }

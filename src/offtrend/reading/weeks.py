"""ISO weeks, which start on Monday, and the MMWR weeks of the CDC, which start on Sunday.

In both, week 1 is the one that holds 4 January.
"""

from datetime import date, timedelta


def week_holding(day: date, calendar: str) -> date:
    """Return the first day of a day's week."""
    return day - timedelta((day.weekday() + (calendar == "mmwr")) % 7)


def week_start(year: int, week: int, calendar: str) -> date:
    return week_holding(date(year, 1, 4), calendar) + timedelta(weeks=week - 1)


def weeks_in(year: int, calendar: str) -> int:
    return (week_start(year + 1, 1, calendar) - week_start(year, 1, calendar)).days // 7


def week_label(start: date) -> str:
    """Return a label such as 2024-W09. A week belongs to the year of its fourth day."""
    middle = start + timedelta(3)
    return f"{middle.year}-W{(middle.timetuple().tm_yday - 1) // 7 + 1:02}"

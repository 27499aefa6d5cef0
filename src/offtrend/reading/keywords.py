"""The reading options as keywords, in the form that editors and type checkers can see."""

import functools
import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, ParamSpec, TypeAlias, TypedDict, TypeVar

from offtrend.core.types import PathLike
from offtrend.errors import InputError, unknown
from offtrend.reading.sources import Input

Texts: TypeAlias = str | Sequence[str] | None
Pairs: TypeAlias = Texts | Mapping[Any, Any]
_Arguments = ParamSpec("_Arguments")
_Returned = TypeVar("_Returned")


class ReadingKeywords(TypedDict, total=False):
    """Each keyword is the flag of the same name, which `offtrend inspect --help` describes."""

    plan: PathLike | Mapping[str, Any] | None
    where: Pairs
    periods: str | Sequence[object] | None
    every: Literal["day", "week", "month", "quarter", "year"] | None
    rows: Literal["counts", "cases", "running-totals"] | None
    area_column: Texts
    period_column: Texts
    count_column: Texts
    reported_column: str | None
    reports: Literal["additions", "releases"] | None
    expected_column: str | None
    population_column: str | None
    strata: Texts
    covariates: Input | Sequence[Input] | None
    mark: Pairs
    absent: Literal["missing", "zero"] | None
    missing: Texts
    suppressed_range: str | tuple[int, int] | None
    lookup: Input | Pairs
    fill_denominator: Literal["nearest", "linear"] | None
    calendar: Literal["iso", "mmwr", "generic"] | None
    year_start: int | str | None
    date_order: Literal["dmy", "mdy", "ymd"] | None
    decimal: Literal["point", "comma"] | None
    encoding: str | None
    sheet: str | None
    denominator_sheet: str | None
    map_id: Texts
    map_layer: str | None
    coordinates: Literal["degrees", "cartesian"] | None
    neighbour_ids: Literal["codes", "table-order", "map-order"] | None


def takes_reading_keywords(
    function: Callable[_Arguments, _Returned],
) -> Callable[_Arguments, _Returned]:
    """Show the keywords in a function's signature, for `help`, and name any that is mistyped."""
    signature = inspect.signature(function)
    *own, rest = signature.parameters.values()
    keywords = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=kind)
        for name, kind in ReadingKeywords.__annotations__.items()
    ]
    names = [parameter.name for parameter in (*own, *keywords)]

    @functools.wraps(function)
    def checked(*given: _Arguments.args, **named: _Arguments.kwargs) -> _Returned:
        for name in (name for name in named if name not in names):
            raise InputError(unknown("keyword", name, names))
        return function(*given, **named)

    vars(checked)["__signature__"] = signature.replace(parameters=[*own, *keywords, rest])
    return checked

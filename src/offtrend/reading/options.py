"""Overrides for what the readers work out, and the record of what they did.

The command line builds its flags from `ReadOptions`, so this module imports nothing heavy.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, Self

from offtrend.errors import InputError, unknown

# Far above real use. Each is checked before memory is set aside.
MAX_FILE_BYTES = 500_000_000
MAX_CELLS = 20_000_000
MAX_PERIODS = 5_000


def _option(help: str, metavar: str | None = "NAME", **flag: Any) -> Any:
    return field(default=None, metadata={"help": help, "metavar": metavar, **flag})


@dataclass(frozen=True)
class ReadOptions:
    area_column: str | None = _option("the column of area identifiers")
    period_column: str | None = _option("the column of periods")
    count_column: str | None = _option("the column of counts; in a wide table, their prefix")
    expected_column: str | None = _option("the column, or prefix, of expected counts")
    population_column: str | None = _option("the column, or prefix, of population or exposure")
    strata: Sequence[str] | None = _option("the columns to standardise by", nargs="+")
    sheet: str | None = _option("the workbook's sheet that holds the counts")
    encoding: str | None = _option("the encoding of text files, such as cp1250")
    decimal: str | None = _option("the decimal mark", None, choices=("point", "comma"))
    date_order: str | None = _option("how to read 01/02/2024", None, choices=("dmy", "mdy"))
    absent: str | None = _option(
        "what a cell with no row is (default: missing)", None, choices=("missing", "zero")
    )
    suppressed_range: str | None = _option("the counts that a mark such as * hides", "LOW-HIGH")
    map_id: str | None = _option("the map's column of area identifiers")
    map_layer: str | None = _option("the map's layer")

    def __post_init__(self) -> None:
        for option in fields(self):
            value, choices = getattr(self, option.name), option.metadata.get("choices")
            if choices and value not in (None, *choices):
                raise InputError(f"{option.name} must be {' or '.join(choices)}, not {value!r}.")
        if isinstance(self.strata, str):
            object.__setattr__(self, "strata", [self.strata])

    @classmethod
    def of(cls, keywords: Mapping[str, Any]) -> Self:
        names = [option.name for option in fields(cls)]
        for keyword in keywords.keys() - names:
            raise InputError(unknown("keyword", keyword, names))
        return cls(**keywords)


@dataclass
class Account:
    """`notes` say how the input was understood. `warnings` say what might make a result wrong."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

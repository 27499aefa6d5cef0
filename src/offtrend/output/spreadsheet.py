"""Write CSV files that are safe to open in a spreadsheet."""

import pandas as pd

from offtrend.core.types import PathLike
from offtrend.output.atomic import write_text

# A spreadsheet would run such text as a formula. Plain numbers, such as -1, are left alone.
FORMULA = r"^(?![+-]?\d+(?:\.\d+)?$)(?=[=+\-@\t\r])"


def write_csv(table: pd.DataFrame, path: PathLike) -> None:
    """Booleans are written as true and false, and text that looks like a formula behind a quote."""
    table = table.copy()
    for name, column in table.items():
        if pd.api.types.is_bool_dtype(column):
            table[name] = column.map({True: "true", False: "false"})
        elif pd.api.types.is_string_dtype(column):
            table[name] = column.astype(object).str.replace(FORMULA, "'", regex=True)
    table.columns = table.columns.astype(str).astype(object).str.replace(FORMULA, "'", regex=True)
    write_text(path, table.to_csv(index=False, float_format="%.10g", lineterminator="\n"))

"""Count the cases in the rows that were skipped, so that the balance starts at the first line."""

from dataclasses import replace

import numpy as np

from offtrend.reading.execution.areas import identify_areas
from offtrend.reading.execution.entries import lay_out, spread_kinds
from offtrend.reading.execution.long_table import LongTable
from offtrend.reading.execution.periods import join_periods, values_of
from offtrend.reading.execution.values import read_values
from offtrend.reading.files.tables import ORIGIN
from offtrend.reading.log import ReadingLog


def cases_in_notes(long: LongTable) -> int:
    """Return the cases in the rows that were skipped as notes, and warn if any looks like data."""
    if (notes := long.table.notes) is None:
        return 0
    lacking = {x: notes[ORIGIN].renamed(lambda _: "") for x in long.table.columns}
    notes = replace(notes, columns=lacking | notes.columns, origin=long.table.origin, lacking={})
    lenient = long.plan.model_copy(update={"other_columns": "ignore"})
    skipped = LongTable(notes, lenient, lay_out(notes, lenient), True, ReadingLog())
    identify_areas(skipped)
    join_periods(skipped)
    skipped.kept[:] = False  # so that nothing in a note is refused
    read_values(skipped)
    assert skipped.period is not None
    known = skipped.area.isin(set(long.area.levels) - {""})
    dated = skipped.period.isin(values_of(skipped.period.levels, long.plan.periods))
    cases = np.where(skipped.least == skipped.most, skipped.least, 0)
    if "count" in skipped.bounds:
        cases = cases * dated * (known | ("area" not in spread_kinds(long.plan)))
        cases = cases * ~skipped.area.isin([""])
    else:
        cases = cases * (known | dated)
    if (doubtful := (cases > 0) & known & dated).any():
        long.warn(
            f"an area and a period are in {skipped.lines(doubtful)}, which is taken as a note."
        )
    return round(cases.sum())

"""Choose among sheets and the members of a zip, and find the table in each."""

from collections import Counter, defaultdict
from collections.abc import Sequence

from offtrend.core.advice import refusal
from offtrend.errors import InputError, listing
from offtrend.reading.files.grids import Grid
from offtrend.reading.files.parts import Contents, Source, chosen_parts, open_sources
from offtrend.reading.files.tables import Table, cut_and_stack
from offtrend.reading.guessing import thresholds
from offtrend.reading.guessing.extents import find_extent, split_as
from offtrend.reading.guessing.vocabulary import role_of, split_header
from offtrend.reading.log import ReadingLog
from offtrend.reading.numbers import NUMBER
from offtrend.reading.options import MEASURES, ReadOptions
from offtrend.reading.plan.model import Extent, Files
from offtrend.reading.words import is_total, sex_of, words_of

_EVIDENCE = {
    "encoding": "the bytes are not UTF-8",
    "separator": "it splits the most lines",
    "header_rows": "the first to span the columns that are in use",
    "first_row": "the row above it holds units",
    "notes_begin": "they hold no data",
    "skip_rows": "they hold no data",
    "lone_cells_are_notes": "such rows are titles or footnotes here",
    "sections": "headings lie among the rows",
    "row_names": "every row has one cell more than the header",
    "split_first_column": "every cell in it has as many parts as its header",
    "fill_down": "each label is followed by blanks",
    "rename": "the first file's header for the same thing",
    "sheets": "the one with the most numbers",
    "other_sheets": "they are small, or repeat the others",
}


def guess_table(
    opened: Sequence[Contents], role: str, files: Files, log: ReadingLog, named: Sequence[str] = ()
) -> Table:
    """Return the table, having completed `files` in place. `named` are headers that it has."""
    given = files.model_copy(deep=True)
    try:
        _choose_sheets(opened, role, files, log)
        extents, first = {}, None
        for label, part in chosen_parts(opened, files).items():
            stated = {x: y for x, y in given.stated().items() if x in Extent.model_fields}
            stated |= given.exceptions.get(label, Extent()).stated()
            extent = extents[label] = Extent(**stated)
            try:
                table = find_extent(part, extent, named, log)
            except InputError:
                _share(extents, files)  # so that the draft shows how far the guess came
                raise
            first = first or table
            extent.rename = extent.rename or _renamed(table, first) or None
        _share(extents, files)
    finally:
        for name in files.stated().keys() - given.stated().keys():
            log.evidence[role, "file", name] = _EVIDENCE[name]
    return cut_and_stack(opened, files, log)


def read_table(source: Source, role: str, options: ReadOptions, log: ReadingLog) -> Table:
    """Return the table in a file that has no plan, such as one of points or of covariates."""
    return guess_table(open_sources([source], role), role, Files(encoding=options.encoding), log)


def main_grid(source: Source, role: str, options: ReadOptions, log: ReadingLog) -> Grid:
    """Return the only sheet, or the largest."""
    parts = open_sources([source], role)[0].parts
    grids = {x: split_as(part, Extent(encoding=options.encoding), log) for x, part in parts.items()}
    chosen = max(grids, key=lambda name: (_numbers_in(grids[name]), grids[name].codes.size))
    if len(grids) > 1:
        log.note(f"{grids[chosen].name}: read '{chosen}', the largest of {listing(grids)}.")
    return grids[chosen]


def _share(extents: dict[str, Extent], files: Files) -> None:
    """Write what most parts have in common as the rule, and the rest as exceptions."""
    unset = {"encoding": "utf-8", "separator": ",", "header_rows": [1], "rename": {}}
    exceptions: dict[str, dict[str, object]] = defaultdict(dict)
    for name in Extent.model_fields:
        values = {label: getattr(extent, name) for label, extent in extents.items()}
        usual = Counter(map(repr, values.values())).most_common(1)[0][0]
        rule = next(value for value in values.values() if repr(value) == usual)
        if None in values.values() and name not in unset:
            rule = None  # an exception could not take it back
        setattr(files, name, rule)
        for label, value in values.items():
            if value != rule:
                exceptions[label][name] = unset[name] if value is None else value
    files.exceptions = {label: Extent.model_validate(own) for label, own in exceptions.items()}


def _choose_sheets(opened: Sequence[Contents], role: str, files: Files, log: ReadingLog) -> None:
    several = [contents for contents in opened if len(contents.parts) > 1]
    if files.sheets is None and files.other_sheets is None and several:
        chosen = [_choose(contents, role, files.encoding, log) for contents in several]
        unread = [x for y, z in zip(several, chosen, strict=True) for x in y.parts if x not in z]
        files.other_sheets = list(dict.fromkeys(unread)) or None
        # A name with a number in it will be joined by next year's, which has to be read too.
        if all(len(names) == 1 and not any(map(str.isdigit, names[0])) for names in chosen):
            files.sheets = list(dict.fromkeys(names[0] for names in chosen))


def _numbers_in(grid: Grid) -> int:
    cells = grid.texts[grid.codes[: thresholds.SAMPLE_ROWS]].ravel()
    return sum(bool(NUMBER.fullmatch(cell)) for cell in cells if cell)


def _choose(contents: Contents, role: str, encoding: str | None, log: ReadingLog) -> list[str]:
    """Return all the parts that are laid out like the largest."""
    name, keyword = contents.name, {"counts": "sheet", "denominator": "denominator_sheet"}.get(role)
    extents = {part: Extent(encoding=encoding) for part in contents.parts}
    grids = {x: split_as(part, extents[x], ReadingLog()) for x, part in contents.parts.items()}
    sizes = {part: _numbers_in(grid) for part, grid in grids.items()}
    large = [
        part for part in grids if sizes[part] > max(sizes.values()) * thresholds.SMALL_SHEET
    ] or [max(grids, key=lambda part: grids[part].codes.size)]
    layouts = defaultdict(list)
    for part, extent in extents.items():
        try:
            table = find_extent(contents.parts[part], extent, (), ReadingLog())
            layouts[_layout_of(table)].append(part)
        except InputError:
            # It is refused only if it is chosen.
            layouts[frozenset({"", part})].append(part)
    choices = [parts for parts in layouts.values() if set(parts) & set(large)]
    roles = ("population", "expected") if role == "denominator" else ("count",)
    titled = [part for parts in choices for part in parts if role_of(part) in roles]
    others = [part for parts in choices for part in parts if part not in titled]
    if len(titled) == 1 and (role == "denominator" or {*map(role_of, others)} == {"population"}):
        choices = [titled]
    if len(choices) == 1 and any(sex_of(word) for part in choices[0] for word in words_of(part)):
        # The sheets for persons repeat those for each sex.
        choices = [[x for x in choices[0] if any(map(is_total, words_of(x)))] or choices[0]]
    if len(choices) > 1:
        raise refusal(
            f"{name}: {listing(large)} all hold tables, and they are laid out differently.",
            *(
                {keyword: "|".join(parts)}
                for parts in choices[: thresholds.SOME_REMEDIES]
                if keyword
            ),
        )
    if unread := [part for part in grids if part not in choices[0]]:
        read = listing(f"'{part}'" for part in choices[0])
        text = f"{name}: read {read}, and not {listing(unread)}."
        # A small sheet with a year for its name is more likely data than notes.
        if (
            any(split_header(part)[1] for part in unread if sizes[part] and part not in large)
            and len(choices[0]) > 1
        ):
            log.warn(text, *([{keyword: "|".join(choices[0] + unread)}] if keyword else []))
        else:
            log.note(text)
    return choices[0]


def _layout_of(table: Table) -> frozenset[str]:
    """Return the headers without their periods, which one year's table shares with the next."""
    split = {header: split_header(header) for header in table.columns}
    return frozenset(stem if period else _kind_of(x) for x, (stem, period) in split.items())


def _kind_of(header: str) -> str:
    """Return a header's words, without any that only pad a measure's name, as 'Number of' does."""
    filler = {"number", "no", "of", "total", "count"} if role_of(header) in MEASURES else set()
    return " ".join(word for word in words_of(header) if word not in filler)


def _renamed(table: Table, first: Table) -> dict[str, str]:
    """Return the headers to change: 'Deaths' one year may be 'Number of deaths' the next."""
    ours = [x for x in table.columns if first.find(x) is None and not split_header(x)[1]]
    theirs = [x for x in first.columns if table.find(x) is None and not split_header(x)[1]]
    renamed: dict[str, str] = {}
    for role in ("area", "period", *MEASURES):
        own, other = ([x for x in side if role_of(x) == role] for side in (ours, theirs))
        renamed |= {own[0]: other[0]} if len(own) == len(other) == 1 else {}
    return renamed

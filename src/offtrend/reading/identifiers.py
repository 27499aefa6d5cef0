"""Match area identifiers between sources. They are text, but each source has its own form."""

import functools
import heapq
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping

from offtrend.errors import listing
from offtrend.reading.log import ReadingLog
from offtrend.reading.words import fold

_CODE = r"([A-Za-z]{0,4}[-_]?\d[\w.]*)"
_CODE_FIRST = re.compile(rf"[\[(]?{_CODE}[\])]?(?: *[-–:|,] *| +)([^\W\d].*)")
_CODE_LAST = re.compile(rf"(.*?[^\W\d].*?) *(?:[\[(]| [-–:|] ){_CODE}[\])]?")
_cached = functools.lru_cache(maxsize=200_000)


def natural_order(identifier: str) -> tuple[list[str | tuple[int, str]], str]:
    """Return a sort key that puts 2 before 10."""
    parts = re.split(r"([0-9]+)", identifier)
    return [
        (len(part.lstrip("0")), part.lstrip("0")) if index % 2 else part
        for index, part in enumerate(parts)
    ], identifier


def without_footnote(label: str) -> str:
    return re.sub(r"(\s*(\[[\w ,]+\]|\([a-z\d]\)|[*†‡¹²³⁴⁵⁶]+))+$", "", label) or label


@_cached
def loose(identifier: str) -> str:
    """Return the identifier without case, accents, punctuation, footnotes or leading zeros."""
    if number := re.fullmatch(r"'?0*([0-9]+)(\.0+)?", identifier):
        return number[1]
    if re.fullmatch(r"-\d+", identifier):
        return identifier
    return re.sub(
        r"(?<!\d)[-–—'\u2018’.,_ ]|[-–—'\u2018’.,_ ](?!\d)", "", fold(without_footnote(identifier))
    )


@_cached
def code_and_name(label: str) -> tuple[str, str] | None:
    """Split '330010 Angra' or 'Angra (330010)' into its code and its name, or return None."""
    if found := _CODE_FIRST.fullmatch(label):
        return found[1], found[2]
    return (found[2], found[1]) if (found := _CODE_LAST.fullmatch(label)) else None


def match(ours: Iterable[str], theirs: Iterable[str]) -> dict[str, str]:
    """Pair each of `ours` with the same identifier in `theirs`, or the only one that is alike."""
    ours, theirs = set(ours) - {""}, set(theirs) - {""}
    pairs = {identifier: identifier for identifier in ours & theirs}
    if len(pairs) == len(ours):
        return pairs
    alike = _only(theirs, loose)
    pairs |= {x: alike[loose(x)] for x in ours - theirs if loose(x) in alike}
    enough = min(len(ours), len(theirs)) / 2
    if len(pairs) >= enough:
        return pairs
    # The sources differ in form throughout, so one rule has to fit most of them.
    samples = [heapq.nsmallest(5, side) + heapq.nlargest(5, side) for side in (ours, theirs)]
    for our_form, their_form in _FORMS:
        forms = [
            [form(x) for x in side]
            for form, side in zip((our_form, their_form), samples, strict=True)
        ]
        unchanged = forms == [list(map(loose, side)) for side in samples]
        if unchanged or not all(map(any, forms)):
            continue
        left, right = _only(ours, our_form), _only(theirs, their_form)
        if len(shared := left.keys() & right.keys()) >= max(enough, 2):
            return {left[key]: right[key] for key in shared} | pairs
    return pairs


def recoded(labels: Iterable[str], lookup: Mapping[str, str]) -> dict[str, str]:
    """Return the new code for those of another file's labels that have one."""
    labels = set(labels)
    by_form = {loose(old): new for old, new in lookup.items()}
    found = {x: by_form[loose(x)] for x in labels if loose(x) in by_form}
    # The file may have the new code too, in a form of its own.
    own = {loose(label): label for label in labels - found.keys()}
    return {label: own.get(loose(new), new) for label, new in found.items()}


def note_loose_matches(pairs: dict[str, str], source: str, log: ReadingLog) -> None:
    if unlike := sorted(ours for ours, theirs in pairs.items() if ours != theirs):
        examples = listing((f"{ours} to {pairs[ours]}" for ours in unlike), 3)
        log.note(f"{source}: matched identifiers that are written differently: {examples}.")


def _only(identifiers: set[str], form: Callable[[str], str]) -> dict[str, str]:
    """Return the identifiers by their form, leaving out those that share one."""
    found = defaultdict(list)
    for identifier in identifiers:
        found[form(identifier)].append(identifier)
    return {key: group[0] for key, group in found.items() if key and len(group) == 1}


def _code(label: str) -> str:
    return loose((code_and_name(label) or (label, ""))[0])


def _name(label: str) -> str:
    return loose((code_and_name(label) or ("", label))[1])


def _without_check_digit(label: str) -> str:
    code = (code_and_name(label) or (label, ""))[0]
    return loose(code[:-1]) if code.isdecimal() and len(code) > 5 else ""


def _without_prefix(label: str) -> str:
    """Return a code without the X that R, or the 0500000US that the US Census, puts first.

    A label with neither gives an empty text.
    """
    return loose(found[1]) if (found := re.fullmatch(r"(?:X|\d{7}US)(\d+)", label)) else ""


def _run_together(width: int) -> Callable[[str], str]:
    """Return a function that joins a key such as '37, 6' into one code, as '6037'."""

    def form(label: str) -> str:
        found = re.fullmatch(r"(\d+), (\d+)", label)
        return loose(found[2] + found[1].zfill(width)) if found else ""

    return form


_OTHER_FORMS = (_without_check_digit, _without_prefix, *map(_run_together, (3, 2, 4)))
_FORMS = [
    (_code, _code),
    (_name, _name),
    *((form, _code) for form in _OTHER_FORMS),
    *((_code, form) for form in _OTHER_FORMS),
]

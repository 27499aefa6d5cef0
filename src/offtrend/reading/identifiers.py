"""Match area identifiers between sources. They are text, but spreadsheets damage them."""

import re
from collections import defaultdict
from collections.abc import Iterable

from offtrend.errors import listing
from offtrend.reading.options import Account

_TYPOGRAPHIC = str.maketrans("\u2018’–—", "''--")


def natural_order(identifier: str) -> tuple[list[str | tuple[int, str]], str]:
    """A sort key that puts 2 before 10."""
    parts = re.split(r"([0-9]+)", identifier)
    return [
        (len(part.lstrip("0")), part.lstrip("0")) if index % 2 else part
        for index, part in enumerate(parts)
    ], identifier


def match(ours: Iterable[str], theirs: Iterable[str]) -> dict[str, str]:
    """Their identifier for each of ours that has one: the same, or the only one that is alike."""
    ours, theirs = set(ours) - {""}, set(theirs) - {""}
    pairs = {identifier: identifier for identifier in ours & theirs}
    if len(pairs) < len(ours):
        alike = defaultdict(list)
        for identifier in theirs:
            alike[_loose(identifier)].append(identifier)
        for identifier in ours - theirs:
            if len(found := alike.get(_loose(identifier), [])) == 1:
                pairs[identifier] = found[0]
    return pairs


def restore_zeros(pairs: dict[str, str], source: str, account: Account) -> dict[str, str]:
    """The identifiers that lost leading zeros which `source` still has, and their full form."""
    restored = {
        ours: theirs
        for ours, theirs in pairs.items()
        if ours.isdigit() and len(theirs) > len(ours) and theirs.isdigit()
    }
    if restored:
        examples = listing((f"{ours} is {restored[ours]}" for ours in sorted(restored)), 3)
        account.notes.append(f"Restored leading zeros from {source}: {examples}.")
    return restored


def note_loose_matches(pairs: dict[str, str], source: str, account: Account) -> None:
    if loose := sorted(ours for ours, theirs in pairs.items() if ours != theirs):
        examples = listing((f"{ours} to {pairs[ours]}" for ours in loose), 3)
        account.notes.append(
            f"{source}: matched despite case, spaces or leading zeros: {examples}."
        )


def warn_of_lookalikes(areas: Iterable[str], account: Account) -> None:
    """One area spelt in two ways would be analysed as two."""
    spellings = defaultdict(list)
    for area in sorted(areas):
        spellings[_loose(area)].append(area)
    if alike := [" and ".join(found) for found in spellings.values() if len(found) > 1]:
        account.warnings.append(
            "These are analysed as different areas. If they are one, spell it alike: "
            f"{listing(alike)}."
        )


def _loose(identifier: str) -> str:
    if number := re.fullmatch(r"0*([0-9]+)(\.0+)?", identifier):
        return number[1]
    return "".join(identifier.casefold().translate(_TYPOGRAPHIC).split())

"""Read as the command line does, and follow its Try: lines as a user would."""

import shlex

from replanning import assert_plan_gives_the_same

from offtrend.cli import build_parser, commands
from offtrend.core import advice
from offtrend.errors import InputError
from offtrend.reading.assemble import read_panel
from offtrend.reading.options import ReadOptions
from offtrend.reading.sources import as_sources

# These say what was not given, and doubt nothing that was.
ROUTINE = ("There is no map", "There is no denominator,")


def attempt(arguments):
    """The reading, or None if it is refused, and the refusal or the warnings."""
    given = build_parser().parse_args(["detect", *map(str, arguments), "--out", "unused"])
    try:
        with advice.spelt_as_flags():
            sources = as_sources(given.counts, given.map, given.neighbours, given.denominator)
            reading = read_panel(sources, ReadOptions(**commands._reading(given)))
    except InputError as error:
        return None, [str(error)]
    assert_plan_gives_the_same(reading, sources)
    warnings = reading.log.warnings
    return reading, [text for text in warnings if not text.startswith(ROUTINE) or "Try: " in text]


def remedies(messages):
    lines = [line for message in messages for line in message.splitlines()]
    return [line.removeprefix("Try: ") for line in lines if line.startswith("Try: ")]


def follow(arguments, is_right, steps=3):
    """The flags that lead to the right reading, or None if no Try: lines do."""
    reading, messages = attempt(arguments)
    if reading and is_right(reading.panel):
        return []
    for remedy in remedies(messages)[:4] if steps else ():
        flags = shlex.split(remedy)
        if (rest := follow([*arguments, *flags], is_right, steps - 1)) is not None:
            return flags + rest
    return None

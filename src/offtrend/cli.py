"""The command line's arguments. It imports nothing heavy until a command runs."""

import argparse
import sys
from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path

from offtrend.errors import InputError
from offtrend.methods import DEFAULT_FDR, DEFAULT_METHOD, METHODS
from offtrend.reading.options import ReadOptions
from offtrend.simulation.scenarios import SCENARIOS
from offtrend.version import __version__


def main(arguments: Sequence[str] | None = None) -> int:
    parsed = build_parser().parse_args(arguments)
    try:
        from offtrend import commands

        getattr(commands, parsed.command)(parsed)
    except InputError as error:
        print(f"offtrend: error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("offtrend: stopped.", file=sys.stderr)
        return 130
    return 0


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="offtrend",
        description="Find the areas whose counts leave the trend that the rest of the map follows.",
        epilog="To try it: offtrend example demo",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"offtrend {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str, epilog: str | None = None) -> argparse.ArgumentParser:
        return commands.add_parser(
            name,
            help=summary,
            description=f"{summary[0].upper()}{summary[1:]}.",
            epilog=epilog,
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )

    methods = "\n".join(f"  {method.name:17}{method.summary}" for method in METHODS.values())
    _add_detect(
        command("detect", "find unusual areas in a table of counts", f"methods:\n{methods}")
    )
    example = command("example", "write a small simulated data set to try")
    example.add_argument("out", metavar="DIR", type=Path)
    _add_simulate(command("simulate", "simulate counts with known unusual areas on your own map"))
    command("doctor", "say which kernels and Stan engine are in use")
    return parser


def _add_detect(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("counts", metavar="COUNTS", type=Path, help="CSV, TSV, Excel, Parquet or SaTScan .cas")
    _add_shared(parser)
    add("--denominator", metavar="FILE", type=Path, help="expected counts or population, if apart")
    add("--method", metavar="NAME", default=DEFAULT_METHOD, help="see below (default: %(default)s)")
    add(
        "--fdr", type=float, default=DEFAULT_FDR, help="share of false flags (default: %(default)s)"
    )
    add("--threads", metavar="N", type=int, help="default: one for each core")
    add("--no-report", action="store_true", help="do not write report.html")
    add("--quiet", action="store_true", help="print only warnings and errors")
    _add_reading(parser, [option.name for option in fields(ReadOptions)])


def _add_simulate(parser: argparse.ArgumentParser) -> None:
    _add_shared(parser)
    parser.add_argument(
        "--expected",
        metavar="FILE|NUMBER",
        default="30",
        help="a table of expected counts, or one for every cell (default: %(default)s)",
    )
    parser.add_argument(
        "--scenario",
        metavar="NAME",
        choices=SCENARIOS,
        default="own-timing",
        help="%(choices)s (default: %(default)s)",
    )
    _add_reading(parser, ["expected_column", "encoding", "decimal", "map_id", "map_layer"])


def _add_shared(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--out", metavar="DIR", type=Path, required=True, help="the folder to write")
    add("--map", metavar="FILE", type=Path, help="boundaries: shapefile, GeoJSON, GeoPackage, …")
    add("--neighbours", metavar="FILE", type=Path, help="edge list, matrix, GAL, INLA or GeoBUGS")
    add("--seed", metavar="N", type=int, default=1, help="default: %(default)s")
    add("--set", metavar="KEY=VALUE", action="append", default=[], help="change one setting")


def _add_reading(parser: argparse.ArgumentParser, names: list[str]) -> None:
    group = parser.add_argument_group("if a file is misunderstood")
    for option in fields(ReadOptions):
        if option.name in names:
            group.add_argument(f"--{option.name.replace('_', '-')}", **option.metadata)

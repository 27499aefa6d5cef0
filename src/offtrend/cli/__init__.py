"""The `offtrend` command."""

from offtrend.cli.arguments import build_parser, main

__all__ = ["build_parser", "main"]

"""The `raypick` command. Each subcommand is a module with `describe(parser)` and `run(options)`."""

from __future__ import annotations

import argparse
import importlib
import os
import re
import sys
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

from raypick import ContextError, __version__
from raypick._cli import check, compare, info, pick
from raypick._cli.output import UsageError, complain, warn


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        super().__init__(allow_abbrev=False, **settings)
        # argparse would take a coordinate such as -1e-3 for a flag.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message} (see {self.prog} --help)")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="raypick", description="Exact 3D picking on model files.")
    parser.add_argument("--version", action="version", version=f"raypick {__version__}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for name, module, purpose in (
        ("info", info, "show the devices and the renderer, or why OpenGL does not work"),
        ("check", check, "test each method on this driver and processor"),
        ("pick", pick, "find what lies under a pixel"),
        ("compare", compare, "measure the error of each picking method"),
    ):
        command = commands.add_parser(name, help=purpose, description=f"{purpose[0].upper()}{purpose[1:]}.")
        module.describe(command)
        command.set_defaults(run=module.run)
    commands.add_parser("bench", help="time the methods on this machine")
    return parser


def _run(arguments: list[str]) -> int:
    try:
        if arguments[:1] == ["bench"]:  # it parses its own, --help included
            return int(importlib.import_module("raypick.bench").main(arguments[1:]))
        options = _parser().parse_args(arguments)
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *where: warn(str(message))
            options.run(options)
    except SystemExit as stop:  # how argparse ends --help and --version
        if isinstance(stop.code, str):
            raise ValueError(stop.code) from None
        return stop.code or 0
    finally:
        sys.stdout.flush()
    return 0


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status: 0, 1 for a failure, 2 for bad usage, or 130 for Ctrl-C."""
    try:
        return _run(list(sys.argv[1:] if argv is None else argv))
    except UsageError as error:
        return complain(str(error), 2)
    except KeyboardInterrupt:
        return complain("interrupted", 130)
    except BrokenPipeError:
        # The reader left, as `head` does. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except OSError as error:
        return complain(f"{error.filename}: {error.strerror}" if error.filename else str(error))
    except MemoryError as error:
        return complain(f"out of memory: {error}" if str(error) else "out of memory")
    except (ValueError, ImportError, ContextError) as error:
        return complain(str(error))

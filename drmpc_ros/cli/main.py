"""Distributionally robust model predictive control, from the command line.

Each command is a module of `commands`. Its docstring's first line is its help, and it has
`add_arguments(parser)` and `run(arguments) -> int`.
"""

import argparse
import io
import json
import os
import re
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Any, NoReturn

from drmpc_ros.dependencies import missing_modules_explained
from drmpc_ros.model.errors import InputError

COMMANDS = ("check", "solve", "simulate", "demo", "paper", "identify")
BAD_INPUT, INTERRUPTED, CLOSED_PIPE = 2, 130, 141
_THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
_NUMBER = re.compile(r"[\[(]*[+−-]?(\.?\d[\d.,;eE+\])-]*|\.?inf|\.?nan)")


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command. Return 0 when done, 1 when infeasible and 2 on bad input."""
    words = list(sys.argv[1:] if argv is None else argv)
    # The matrices are small, so BLAS threads only fight. NumPy reads these when it is imported.
    os.environ.update(dict.fromkeys(_THREADS, "1"))
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        status = _run(words)
        sys.stdout.flush()
    except BrokenPipeError:
        # Python flushes once more at exit, and would complain then.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return CLOSED_PIPE
    return status


def _run(words: list[str]) -> int:
    try:
        with missing_modules_explained():
            arguments = _parser(words).parse_args(_joined_state(words))
            return arguments.run(arguments)
    except SystemExit as stop:  # --help and --version
        return int(stop.code or 0)
    except InputError as error:
        status = BAD_INPUT
        errors = error.mistakes
    except KeyboardInterrupt:
        status = INTERRUPTED
        errors = ("Interrupted.",)
    for text in errors:
        print(f"Error: {text}" if status == BAD_INPUT else text, file=sys.stderr)
    if "--json" in words:
        print(json.dumps({"errors": errors}))
    return status


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See `{self.prog} --help`.")


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        from importlib import metadata

        try:
            print(f"drmpc {metadata.version('drmpc_ros')}")
        except metadata.PackageNotFoundError:
            print("drmpc, from a source tree that is not installed")
        parser.exit()


def _parser(words: list[str]) -> argparse.ArgumentParser:
    parser = _Parser(
        prog="drmpc",
        description=_first_line(__doc__),
        epilog="Exit status: 0 done, 1 infeasible, 2 bad input.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    # One command does not wait for the imports of the others.
    for name in words[:1] if words and words[0] in COMMANDS else COMMANDS:
        module = import_module(f"drmpc_ros.cli.commands.{name}")
        summary = _first_line(module.__doc__)
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        module.add_arguments(command)
        command.add_argument(
            "--set",
            metavar="KEY=VALUE",
            action="append",
            default=[],
            help="set a parameter, or unset it with an empty value; repeatable",
        )
        command.add_argument("--json", action="store_true", help="print one JSON object")
        command.set_defaults(run=module.run)
    return parser


def _first_line(docstring: str | None) -> str:
    return (docstring or "").partition("\n")[0]


def _joined_state(words: list[str]) -> list[str]:
    """Make `--state -1 2` one word, since argparse would take -1,2 or -1e3 for an option."""
    joined: list[str] = []
    for word in words:
        last = joined[-1] if joined else ""
        if last == "--state" and not word.startswith("--"):
            joined[-1] = f"--state={word}"
        elif last.startswith("--state=") and _NUMBER.fullmatch(word):
            joined[-1] = f"{last} {word}"
        else:
            joined.append(word)
    return joined

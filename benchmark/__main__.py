"""Run sections of the benchmark, and print their tables as Markdown."""

import argparse
import os
import time
from importlib import import_module
from pathlib import Path

# NumPy reads this when it is imported.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

from benchmark.records import BUILDING, FLIGHTS
from benchmark.report import Options, machine, marked, write

# A section is the module GROUP.SECTION. Its `run(options)` yields named tables.
GROUPS = {
    "speed": ["quadrotor", "setups", "plants", "features", "growth", "paper"],
    "loops": [
        "margins",
        "tracking",
        "guard",
        "guard_sdp",
        "learner",
        "replays",
        "memory",
        "figure",
    ],
    "nodes": ["real_time", "punctuality", "shipped"],
}
HOME = {section: group for group, sections in GROUPS.items() for section in sections}


def main(words: list[str] | None = None) -> None:
    parser = _parser()
    arguments = parser.parse_args(words)
    chosen = [each for word in arguments.sections or GROUPS for each in GROUPS.get(word, [word])]
    if unknown := [each for each in chosen if each not in HOME]:
        parser.error(f"there is no section {unknown[0]}. Choose from {', '.join(HOME)}.")
    for name in (FLIGHTS, BUILDING) if arguments.data else ():
        if not (arguments.data / name).is_file():
            parser.error(f"{arguments.data} has no {name}. python -m benchmark.records writes it.")
    options = Options(arguments.quick, arguments.data, arguments.write)

    def show(name: str, text: str) -> None:
        print(f"{marked(name, text)}\n", flush=True)
        if options.write:
            write(name, text)

    show("machine", machine())
    for section in chosen:
        print(f"## {section}\n", flush=True)
        started = time.monotonic()
        for name, text in import_module(f"benchmark.{HOME[section]}.{section}").run(options):
            show(name, text)
        print(f"{section} took {time.monotonic() - started:.0f} s.\n", flush=True)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("python -m benchmark", description=__doc__)
    groups = "; ".join(f"{group}: {', '.join(each)}" for group, each in GROUPS.items())
    parser.add_argument(
        "sections",
        nargs="*",
        metavar="SECTION",
        help=f"a section or a group, or else all. {groups}",
    )
    parser.add_argument(
        "--data", type=Path, metavar="FOLDER", help="the real records, from benchmark.records"
    )
    modes = parser.add_mutually_exclusive_group()
    modes.add_argument("--quick", action="store_true", help="short runs, to see that all works")
    modes.add_argument("--write", action="store_true", help="put the results into docs/")
    return parser


if __name__ == "__main__":
    main()

"""Run sections of the benchmark, and print their tables as Markdown."""

import argparse
import os
import time
from importlib import import_module
from pathlib import Path
from pkgutil import iter_modules

# NumPy reads this when it is imported.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

from benchmark.report import ROOT, Options, machine, marked, write

# A section is the module GROUP.SECTION. Its `run(options)` yields named tables. A group lists its
# SECTIONS, and any FURTHER ones. Those have no table in the docs, and run only when they are named.
_PACKAGES = {
    each.name: vars(import_module(f"benchmark.{each.name}"))
    for each in iter_modules([str(ROOT / "benchmark")])
    if each.ispkg
}
GROUPS = {
    group: listed["SECTIONS"] + listed.get("FURTHER", [])
    for group, listed in _PACKAGES.items()
    if "SECTIONS" in listed
}
HOME = {section: group for group, sections in GROUPS.items() for section in sections}
FURTHER = {section for listed in _PACKAGES.values() for section in listed.get("FURTHER", [])}


def main(words: list[str] | None = None) -> None:
    parser = _parser()
    arguments = parser.parse_args(words)
    groups = {name: [x for x in sections if x not in FURTHER] for name, sections in GROUPS.items()}
    chosen = [each for word in arguments.sections or groups for each in groups.get(word, [word])]
    if unknown := [each for each in chosen if each not in HOME]:
        parser.error(f"there is no section {unknown[0]}. Choose from {', '.join(HOME)}.")
    if arguments.data and not arguments.data.is_dir():
        parser.error(f"{arguments.data} is no folder. docs/benchmarks.md says what it should hold.")
    options = Options(arguments.quick, arguments.data, arguments.write)

    def show(name: str, text: str, listed: bool = True) -> None:
        print(f"{marked(name, text)}\n", flush=True)
        if options.write and listed:
            write(name, text)

    show("machine", machine())
    for section in chosen:
        print(f"## {section}\n", flush=True)
        started = time.monotonic()
        for name, text in import_module(f"benchmark.{HOME[section]}.{section}").run(options):
            show(name, text, section not in FURTHER)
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
        "--data", type=Path, metavar="FOLDER", help="the public data: see docs/benchmarks.md"
    )
    modes = parser.add_mutually_exclusive_group()
    modes.add_argument("--quick", action="store_true", help="short runs, to see that all works")
    modes.add_argument("--write", action="store_true", help="put the results into docs/")
    return parser


if __name__ == "__main__":
    main()

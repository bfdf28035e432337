"""The text of a URDF file, or of a xacro file with its macros expanded."""

import json
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from drmpc_ros.data.text import read_text
from drmpc_ros.dependencies import require_modules
from drmpc_ros.model.errors import InputError, SizeError
from drmpc_ros.model.robots.urdf import MAX_LENGTH, parse_xml, uses_xacro

KEY = "model.urdf"
# Seconds of processor time. The descriptions of real robots take one or two.
XACRO_LIMIT = 10
# xacro changes global state, such as PyYAML's safe loader, and a macro may never end. So it runs in
# a process of its own. It gets the text as it was decoded here, and finds includes beside the file.
_EXPAND = f"""
import sys
del sys.path[0]
import json, resource, xacro
resource.setrlimit(resource.RLIMIT_CPU, [int(sys.argv[2])] * 2)
xacro.init_stacks(sys.argv[1])
try:
    document = xacro.parse(sys.stdin.read())
    xacro.process_doc(document)
    print("\\n" + json.dumps([document.toxml()[:{MAX_LENGTH + 1}], xacro.all_includes]))
except Exception as error:
    macros = [macro.body.getAttribute("name") for macro in xacro.macrostack[-1:]]
    sys.exit(" in the macro ".join([" ".join(str(error).split()), *macros]))
"""


class _Expansion(NamedTuple):
    """The `urdf` that came of the text `source`, and of these versions of the included files."""

    source: str
    includes: dict[str, tuple[int, int] | None]
    urdf: str


# A node builds its configuration again for each live change, and cannot wait for xacro then.
_expansions: dict[Path, _Expansion] = {}


def read_urdf(path: str | Path) -> str:
    """Return the URDF in a file. Raises InputError.

    A xacro file is a program, since its expressions are Python: name only one that you trust.
    """
    path = Path(path).absolute()
    text = read_text(path, KEY, MAX_LENGTH)
    try:
        if not (uses_xacro(parse_xml(text)) or path.suffix == ".xacro"):
            return text
        last = _expansions.get(path)
        if last is None or last.source != text or last.includes != _versions(list(last.includes)):
            _expansions[path] = _expanded(text, path)
    except InputError as error:
        raise type(error)(f"{KEY}: {path}: {error}") from None
    return _expansions[path].urdf


def _expanded(text: str, path: Path) -> _Expansion:
    require_modules("xacro")
    try:
        done = subprocess.run(
            [sys.executable, "-X", "utf8", "-c", _EXPAND, str(path), str(XACRO_LIMIT)],
            input=text.lstrip(),
            capture_output=True,
            encoding="utf-8",
            errors="replace",
            timeout=20 * XACRO_LIMIT,
            check=False,
        )
    except subprocess.TimeoutExpired:
        raise InputError("xacro got no answer from a file that it includes.") from None
    if done.returncode < 0:
        raise SizeError(f"xacro did not end within the limit of {XACRO_LIMIT} s.")
    if done.returncode:
        cause = done.stderr.strip().rpartition("\n")[2]
        raise InputError(
            f"xacro failed: {cause:.400}. If it needs arguments, run `xacro FILE NAME:=VALUE` "
            "yourself, and give the result."
        )
    urdf, includes = json.loads(done.stdout.splitlines()[-1])
    return _Expansion(text, _versions(includes), urdf)


def _versions(files: list[str]) -> dict[str, tuple[int, int] | None]:
    """Return by name each file's time of change and its size, or None if it is gone."""
    versions: dict[str, tuple[int, int] | None] = dict.fromkeys(files)
    for file in files:
        with suppress(OSError):
            status = Path(file).stat()
            versions[file] = status.st_mtime_ns, status.st_size
    return versions

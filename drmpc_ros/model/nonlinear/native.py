"""Compile a CasADi function where the machine has a C compiler. Nothing depends on there being one.

The code does the interpreter's operations in the interpreter's order, so it gives the same numbers,
several times as fast. It is generated from the expression graph, and holds none of the user's text.
"""

import ctypes
import os
import shlex
import shutil
import subprocess
import tempfile
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import lru_cache
from pathlib import Path

import casadi as ca

# Takes the number of rows, and the addresses of the arguments and of the results.
Native = Callable[[int, int, int], None]

# Seconds after which the compiler is given up.
TIMEOUT = 60.0
# This level halves the code's time. Higher ones only take longer to compile.
_FLAGS = "-Og", "-ffp-contract=off", "-fPIC", "-shared"
_LOOP = """
void each_row(int count, const double *arguments, double *results) {{
  double work[{work}];
  for (; count > 0; count--, arguments += {arguments}, results += {results})
    {name}(&arguments, &results, 0, work, 0);
}}
"""


def compiling(function: ca.Function) -> "Future[Native | None]":
    """Return the compiled function, which may come later. It is None if the compiler fails."""
    generator = ca.CodeGenerator("generated")
    generator.add(function)
    sizes = {"arguments": function.numel_in(0), "results": function.numel_out(0)}
    loop = _LOOP.format(name=function.name(), work=function.sz_w() + 1, **sizes)
    return _started(os.environ.get("CC") or "cc", generator.dump() + loop)


@lru_cache(maxsize=8)
def _started(compiler: str, source: str) -> "Future[Native | None]":
    pool = ThreadPoolExecutor(1, "compiler")
    future = pool.submit(_compiled, compiler, source)
    pool.shutdown(wait=False)
    return future


def _compiled(compiler: str, source: str) -> Native | None:
    try:
        with tempfile.TemporaryDirectory(prefix="drmpc") as folder:
            code, library = Path(folder, "model.c"), Path(folder, "model.so")
            code.write_text(source, "utf-8")
            command = [*shlex.split(compiler), *_FLAGS, str(code), "-o", str(library), "-lm"]
            # It runs beside the first steps, and must not take their core.
            command = ["nice", *command] if shutil.which("nice") else command
            subprocess.run(command, capture_output=True, timeout=TIMEOUT, check=True)
            # A PyDLL keeps the interpreter's lock, which could take milliseconds to get back.
            each_row = ctypes.PyDLL(str(library)).each_row
    except (OSError, ValueError, AttributeError, subprocess.SubprocessError):
        return None
    each_row.argtypes, each_row.restype = [ctypes.c_int, ctypes.c_void_p, ctypes.c_void_p], None
    return each_row

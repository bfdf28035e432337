"""Compile a CasADi function where the machine has a C compiler. Nothing depends on there being one.

The code does the interpreter's operations in the interpreter's order, so it gives the same numbers,
several times as fast. It is generated from the expression graph, and holds none of the user's text.
"""

import atexit
import ctypes
import os
import shlex
import shutil
import signal
import subprocess
import tempfile
import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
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
  casadi_int indices[{indices}];
  const double *inputs[{inputs}];
  double *outputs[{outputs}];
  for (; count > 0; count--, arguments += {arguments}, results += {results}) {{
    inputs[0] = arguments;
    outputs[0] = results;
    {name}(inputs, outputs, indices, work, 0);
  }}
}}
"""


def compiling(function: ca.Function) -> "Future[Native | None]":
    """Return the compiled function, which may come later. It is None if the compiler fails."""
    generator = ca.CodeGenerator("generated")
    generator.add(function)
    loop = _LOOP.format(
        name=function.name(),
        arguments=function.numel_in(0),
        results=function.numel_out(0),
        # A call within the function, as of a table, works in the rest of these four.
        inputs=function.sz_arg(),
        outputs=function.sz_res(),
        indices=function.sz_iw() + 1,
        work=function.sz_w() + 1,
    )
    return _started(os.environ.get("CC") or "cc", generator.dump() + loop)


@lru_cache(maxsize=8)
def _started(compiler: str, source: str) -> "Future[Native | None]":
    future: Future[Native | None] = Future()

    def work() -> None:
        future.set_result(_compiled(compiler, source))

    # Python waits for every other kind of thread before it exits.
    threading.Thread(target=work, name="compiler", daemon=True).start()
    return future


def _compiled(compiler: str, source: str) -> Native | None:
    try:
        with tempfile.TemporaryDirectory(prefix="drmpc") as folder:
            code = Path(folder, "model.c")
            library = Path(folder, "model.so")
            code.write_text(source, "utf-8")
            command = [*shlex.split(compiler), *_FLAGS, str(code), "-o", str(library), "-lm"]
            # It runs beside the first steps, and must not take their core.
            command = ["nice", *command] if shutil.which("nice") else command
            _run(command, folder)
            # A PyDLL keeps the interpreter's lock, which could take milliseconds to get back.
            each_row = ctypes.PyDLL(str(library)).each_row
    except (OSError, ValueError, AttributeError, subprocess.SubprocessError):
        return None
    each_row.argtypes = [ctypes.c_int, ctypes.c_void_p, ctypes.c_void_p]
    each_row.restype = None
    return each_row


def _run(command: list[str], folder: str) -> None:
    """Run the compiler. It ends with its children at the timeout, or when this process exits."""
    process = subprocess.Popen(
        command,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        env={**os.environ, "TMPDIR": folder},
        start_new_session=True,
    )

    def end() -> None:
        if process.poll() is None:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()

    atexit.register(end)
    try:
        if status := process.wait(TIMEOUT):
            raise subprocess.CalledProcessError(status, command)
    finally:
        end()
        atexit.unregister(end)

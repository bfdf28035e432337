"""The state file, which keeps what was learned across restarts. docs/learning.md has the format."""

import hashlib
import json
import os
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from drmpc_ros.ambiguity.bounds import Moments
from drmpc_ros.ambiguity.learner import Learner
from drmpc_ros.ambiguity.sets import AmbiguitySet
from drmpc_ros.model.arrays import show
from drmpc_ros.model.errors import InputError
from drmpc_ros.model.problem import Problem

FORMAT = "drmpc_ros learning state"
MAX_BYTES = 2**22
_ADVICE = "It was left as it is. Move it away to learn afresh."


def snapshot(problem: Problem, learner: Learner) -> dict[str, Any]:
    """Return what the file should hold now. This is quick, and another thread may write it."""
    moments, accepted = learner.moments, learner.accepted
    return {
        "made_for": {key: value.tolist() for key, value in problem.plant_data().items()},
        "moments": {
            "count": moments.count,
            "mean": moments.mean.tolist(),
            "variation": moments.variation.tolist(),
        },
        "accepted": {
            "bound": learner.bound,
            "delta": learner.delta,
            "count": accepted.count,
            "centre": accepted.centre.tolist(),
            "width": accepted.width.tolist(),
        },
    }


def write_state(path: Path, content: dict[str, Any]) -> None:
    """Replace the file in one step, so that a kill or a power cut leaves the old or the new.

    Raises InputError if it cannot be written, or if the file there is damaged or foreign.
    """
    path = path.resolve()
    _read(path, content["made_for"])
    document = {
        "format": FORMAT,
        "version": _version(content),
        "sha256": _digest(content),
        **content,
    }
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=f".{path.name}.", dir=path.parent) as folder:
            draft = Path(folder, path.name)
            with draft.open("w", encoding="utf-8") as file:
                file.write(json.dumps(document, indent=1) + "\n")
                file.flush()
                os.fsync(file.fileno())
            draft.replace(path)
    except OSError as error:
        raise InputError(
            f"ambiguity.state_file is {path}, which cannot be written: {error.strerror}."
        ) from None


def read_state(path: Path, problem: Problem, learner: Learner) -> bool:
    """Restore `learner` from the file, or return False if there is none.

    A file made under another bound or delta gives its moments, and the set follows from them.
    Raises InputError if the file is damaged, or was made for another model, radius or sensor.
    """
    content = _read(path, problem.plant_data())
    if content is None:
        return False
    stored, kept = content["moments"], content["accepted"]
    mean, variation = (np.array(stored[key], dtype=float) for key in ("mean", "variation"))
    moments = Moments(int(stored["count"]), mean, variation)
    accepted = None
    if (kept["bound"], kept["delta"]) == (learner.bound, learner.delta):
        centre, width = (np.array(kept[key], dtype=float) for key in ("centre", "width"))
        accepted = AmbiguitySet(learner.radius, centre, width, int(kept["count"]))
    learner.restore(moments, accepted)
    return True


def _read(path: Path, identity: dict[str, Any]) -> dict[str, Any] | None:
    subject = f"ambiguity.state_file is {path}, which"
    try:
        with path.open("rb") as file:
            text = file.read(MAX_BYTES)
    except FileNotFoundError:
        return None
    except OSError as error:
        raise InputError(f"{subject} cannot be read: {error.strerror}.") from None
    try:
        document = _parse(text)
    except InputError as error:
        raise InputError(f"{subject} {error}. {_ADVICE}") from None
    if identity.keys() != document["made_for"].keys():
        sensor = "no sensor" if "sensor.C" in identity else "a sensor"
        raise InputError(f"{subject} was made for {sensor}, unlike this configuration. {_ADVICE}")
    for key, ours in identity.items():
        theirs = document["made_for"][key]
        rounding = 1e-13 * np.abs(ours).max()
        if np.shape(theirs) != np.shape(ours) or not np.allclose(theirs, ours, 1e-9, rounding):
            raise InputError(
                f"{subject} was made for another {key}: {show(theirs)}, not {show(ours)}. {_ADVICE}"
            )
    return document


def _parse(text: bytes) -> dict[str, Any]:
    """Return the content under the header. An InputError says what the file is instead."""
    foreign = "is damaged, or is not a state file"
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        cause = f"its JSON breaks at line {error.lineno}" if text.strip() else "it is empty"
        raise InputError(f"{foreign}: {cause}") from None
    except (ValueError, RecursionError):
        raise InputError(f"{foreign}: it is not JSON text") from None
    if not isinstance(document, dict) or document.pop("format", None) != FORMAT:
        raise InputError(f'{foreign}: its "format" is not "{FORMAT}"')
    version, digest = document.pop("version", None), document.pop("sha256", None)
    if not isinstance(version, int | float):
        raise InputError(f'is damaged: its "version" is {json.dumps(version):.40}, not a number')
    if version != _version(document):
        raise InputError(
            f"has version {version} of the format, but this release reads 1, or 2 for a sensor"
        )
    if digest != _digest(document):
        raise InputError("is damaged or was edited: its checksum does not match")
    return document


def _version(content: dict[str, Any]) -> int:
    """Version 2 is version 1 with a sensor. A file gets the lowest version that can hold it."""
    made_for = content.get("made_for")
    return 2 if isinstance(made_for, dict) and "sensor.C" in made_for else 1


def _digest(content: dict[str, Any]) -> str:
    # Other programs save 1.0 as 1 and −0.0 as 0, which is no damage.
    def real(text: str) -> float:
        return float(text) + 0.0

    plain = json.loads(json.dumps(content), parse_int=real, parse_float=real)
    return hashlib.sha256(json.dumps(plain, sort_keys=True).encode()).hexdigest()

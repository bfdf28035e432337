"""The state file, which keeps what was learned. docs/theory/learning.md has the format."""

import hashlib
import json
import os
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from drmpc_ros.ambiguity.adaptive import stored
from drmpc_ros.ambiguity.adaptive.learner import ErrorLearner
from drmpc_ros.ambiguity.bounds import Moments
from drmpc_ros.ambiguity.learner import Learner
from drmpc_ros.ambiguity.sets import AmbiguitySet
from drmpc_ros.model.arrays import show
from drmpc_ros.model.errors import InputError
from drmpc_ros.model.problem import Problem

_MAX_DEPTH = 16
FORMAT = "drmpc_ros learning state"
MAX_BYTES = 2**25
_ADVICE = "It was left as it is. Move it away to learn afresh."
_OF_BOUNDS = "disturbance.radius", "model.E", "sensor.noise"

Content = dict[str, Any]


def snapshot(problem: Problem, learner: Learner | ErrorLearner) -> Content:
    """Return what the file should hold now. This is quick, and another thread may write it."""
    made_for = {key: value.tolist() for key, value in problem.plant_data().items()}
    if isinstance(learner, ErrorLearner):
        return {"made_for": made_for, "errors": stored.section_of(learner)}
    moments = learner.moments
    accepted = learner.accepted
    return {
        "made_for": made_for,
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


def write_state(path: Path, content: Content) -> None:
    """Replace the file in one step, so that a kill or a power cut leaves the old or the new.

    What the other kind of method has learned of the same plant stays in it.
    Raises InputError if it cannot be written, or if the file there is damaged or foreign.
    """
    path = path.resolve()
    bounded, adaptive = _read(path, content["made_for"])
    bounded, adaptive = (bounded, content) if "errors" in content else (content, adaptive)
    if adaptive is not None:
        content = adaptive if bounded is None else {**adaptive, "bounded": bounded}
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


def read_state(path: Path, problem: Problem, learner: Learner | ErrorLearner) -> bool:
    """Restore `learner` from the file, or return False if there is none.

    A file made under another bound or delta gives its moments, and the set follows from them.
    Raises InputError if the file is damaged, or was made for another model, radius or sensor.
    """
    content, adaptive = _read(path, problem.plant_data())
    if isinstance(learner, ErrorLearner):
        if adaptive is not None:
            stored.restore(learner, adaptive["errors"], problem.sensor is not None)
        elif content is not None:
            stored.start_from_moments(learner, content)
        return bool(adaptive or content)
    if content is None:
        return False
    sums = content["moments"]
    kept = content["accepted"]
    mean, variation = (np.array(sums[key], dtype=float) for key in ("mean", "variation"))
    moments = Moments(int(sums["count"]), mean, variation)
    accepted = None
    if (kept["bound"], kept["delta"]) == (learner.bound, learner.delta):
        centre, width = (np.array(kept[key], dtype=float) for key in ("centre", "width"))
        accepted = AmbiguitySet(learner.radius, centre, width, int(kept["count"]))
    learner.restore(moments, accepted)
    return True


def _read(path: Path, identity: Content) -> tuple[Content | None, Content | None]:
    """Return what the file holds for the SDP or the tube, and for the adaptive method."""
    subject = f"ambiguity.state_file is {path}, which"
    try:
        with path.open("rb") as file:
            text = file.read(MAX_BYTES)
    except FileNotFoundError:
        return None, None
    except OSError as error:
        raise InputError(f"{subject} cannot be read: {error.strerror}.") from None
    try:
        document = _parse(text)
    except InputError as error:
        raise InputError(f"{subject} {error}. {_ADVICE}") from None
    parts = (document.pop("bounded", None), document) if "errors" in document else (document, None)
    for part in filter(None, parts):
        if difference := _difference(part["made_for"], identity):
            raise InputError(f"{subject} was made for {difference}. {_ADVICE}")
    return parts


def _difference(theirs: Content, ours: Content) -> str:
    """Return how a file's plant differs from ours. Between methods, the bounds play no part."""
    if ("sensor.C" in theirs) != ("sensor.C" in ours):
        return f"{'no sensor' if 'sensor.C' in ours else 'a sensor'}, unlike this configuration"
    one_kind = ("disturbance.radius" in theirs) == ("disturbance.radius" in ours)
    for key in {**ours, **theirs}:
        if key in _OF_BOUNDS and not one_kind:
            continue
        if key not in theirs or key not in ours:
            return f"a model {'with' if key in theirs else 'without'} {key}"
        rounding = 1e-13 * np.abs(ours[key]).max()
        alike = np.shape(theirs[key]) == np.shape(ours[key])
        if not (alike and np.allclose(theirs[key], ours[key], 1e-9, rounding)):
            return f"another {key}: {show(theirs[key])}, not {show(ours[key])}"
    return ""


def _parse(text: bytes) -> Content:
    """Return the content under the header. An InputError says what the file is instead."""
    foreign = "is damaged, or is not a state file"
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        cause = f"its JSON breaks at line {error.lineno}" if text.strip() else "it is empty"
        raise InputError(f"{foreign}: {cause}") from None
    except (ValueError, RecursionError):
        raise InputError(f"{foreign}: it is not JSON text") from None
    if _depth(document) > _MAX_DEPTH:
        raise InputError(f"{foreign}: it nests more than {_MAX_DEPTH} levels")
    if not isinstance(document, dict) or document.pop("format", None) != FORMAT:
        raise InputError(f'{foreign}: its "format" is not "{FORMAT}"')
    version = document.pop("version", None)
    digest = document.pop("sha256", None)
    if not isinstance(version, int | float):
        raise InputError(f'is damaged: its "version" is {json.dumps(version):.40}, not a number')
    if version != _version(document):
        raise InputError(
            f"has version {version} of the format, but this release reads 1, 2 for a sensor, "
            "or 3 and 4 for the adaptive method"
        )
    if digest != _digest(document):
        raise InputError("is damaged or was edited: its checksum does not match")
    return document


def _depth(document: object) -> int:
    """Count level by level, since what recurses fails on a deep one."""
    level = [document]
    depth = 0
    while level := [each for each in level if isinstance(each, dict | list)]:
        level = [x for each in level for x in (each.values() if isinstance(each, dict) else each)]
        depth += 1
    return depth


def _version(content: Content) -> int:
    """Return the lowest that can hold it: 2 adds a sensor, 3 the adaptive method, 4 its model."""
    if isinstance(errors := content.get("errors"), dict):
        return 4 if "constraints" in errors else 3
    made_for = content.get("made_for")
    return 2 if isinstance(made_for, dict) and "sensor.C" in made_for else 1


def _digest(content: Content) -> str:
    # Other programs save 1.0 as 1 and −0.0 as 0, which is no damage.
    def real(text: str) -> float:
        return float(text) + 0.0

    plain = json.loads(json.dumps(content), parse_int=real, parse_float=real)
    return hashlib.sha256(json.dumps(plain, sort_keys=True).encode()).hexdigest()

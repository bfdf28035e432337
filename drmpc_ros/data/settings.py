"""What a configuration says of how its data files are read."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class FileSettings:
    """`time_zone`, `forecast.columns` and `model.measured_units`. Each is empty if it is unset."""

    time_zone: str = ""
    columns: Mapping[str, str] = field(default_factory=dict)
    measured_units: tuple[str, ...] = ()


NO_SETTINGS = FileSettings()

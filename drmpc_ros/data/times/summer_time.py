"""Whether a table's dates follow summer time: by the file's word, the user's, or its rows."""

from dataclasses import dataclass

import numpy as np

from drmpc_ros.data.tables import Table
from drmpc_ros.data.times.steps import Times, uneven_steps
from drmpc_ros.data.times.zones import (
    COMMON_ZONES,
    LocalReading,
    find_zone,
    read_local,
    stated_zone,
)
from drmpc_ros.model.errors import InputError


@dataclass(frozen=True, eq=False)
class LocalTimes:
    """The time `columns` of a table, and the seconds on their `clock`, which gave no offset."""

    table: Table
    columns: list[int]
    clock: np.ndarray

    def read(self, zone_name: str, key: str) -> Times:
        """Return true seconds. A zone that the file names wins over `zone_name`, from `key`.

        Raises InputError if the file has values at a time that its zone never had.
        """
        heading = " ".join(self.table.names[column] for column in self.columns)
        if stated := stated_zone(heading, self.table.remarks):
            reading = read_local(self.clock, stated.zone)
            follows = self._shows(reading) or (stated.sure and not self._contradicts(reading))
            return Times(reading.seconds if follows else self.clock)
        if (zone := find_zone(zone_name)) is None:
            return self._without_zone(key)
        reading = read_local(self.clock, zone)
        if self._contradicts(reading):
            raise InputError(
                f"{self._row(reading.skipped.argmax())}, which the clocks of {zone_name} skip. "
                f"If the file ignores summer time, set {key} to UTC."
            )
        return Times(reading.seconds)

    def _without_zone(self, key: str) -> Times:
        fix = f"Set {key} to the file's zone, or to UTC if it ignores summer time."
        unsettled = []
        for name in COMMON_ZONES:
            if (zone := find_zone(name)) is None:
                continue
            reading = read_local(self.clock, zone)
            changes = np.flatnonzero(np.abs(np.diff(reading.seconds - self.clock)) > 1)
            if not len(changes):
                continue
            found = f"{self._row(changes[0] + 1)}, just after the clocks change in {name}"
            if self._shows(reading):
                return Times(self.clock, f"{found}, and the times follow that change. {fix}")
            if not self._contradicts(reading):
                unsettled.append(f"{found}. Local times would be an hour off from there. {fix}")
        return Times(self.clock, warnings=tuple(unsettled[:1]))

    def _shows(self, reading: LocalReading) -> bool:
        """Whether the rows skip or repeat the hour that the zone does, or leave it empty."""
        if reading.skipped.any():
            return not self._contradicts(reading)
        return uneven_steps(reading.seconds) < uneven_steps(self.clock)

    def _contradicts(self, reading: LocalReading) -> bool:
        others = [column for column in self.table.numeric if column not in self.columns]
        rows = np.flatnonzero(reading.skipped)[:1]
        return any(self.table.has_number(row, column) for row in rows for column in others)

    def _row(self, index: int | np.integer) -> str:
        time = " ".join(self.table.cell(int(index), column) for column in self.columns)
        return f"{self.table.source}, row {self.table.rows[index]} has {time}"

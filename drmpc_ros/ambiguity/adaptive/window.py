"""The latest samples, in constant memory."""

import numpy as np

from drmpc_ros.model.arrays import Array

WINDOW = 2000


class Window:
    """The last WINDOW rows of `width` numbers. `written` counts all that it was ever given."""

    def __init__(self, width: int) -> None:
        # With twice the room, the rows stay in order, and are moved only once in a WINDOW.
        self._rows = np.zeros((2 * WINDOW, width))
        self._end = 0
        self.written = 0

    def __len__(self) -> int:
        return min(self._end, WINDOW)

    def extend(self, rows: Array) -> None:
        """Add `rows`, oldest first."""
        self.written += len(rows)
        rows = rows[-WINDOW:]
        if self._end + len(rows) > len(self._rows):
            self._rows[:WINDOW] = self.in_order()
            self._end = WINDOW
        self._rows[self._end : self._end + len(rows)] = rows
        self._end += len(rows)

    def append(self, row: Array) -> None:
        """Add one row."""
        if self._end == len(self._rows):
            self.extend(row[None])
            return
        self._rows[self._end] = row
        self._end += 1
        self.written += 1

    def in_order(self) -> Array:
        """Return a view of the rows, oldest first, which holds until the next `extend`."""
        return self._rows[self._end - len(self) : self._end]

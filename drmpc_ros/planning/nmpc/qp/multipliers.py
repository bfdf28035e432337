"""A program's multipliers, by the problem's constraints in place of its rows."""

from dataclasses import dataclass

import numpy as np

from drmpc_ros.model.arrays import Array


@dataclass(eq=False, slots=True)
class Multipliers:
    """`of_rows` has the program's own, or is None if no row binds. Few plans are asked for more.

    The first rows have their two sides at the `linear` slots of a table of this `shape`. The rows
    from `first_nonlinear` on have the `nonlinear` slots. A slot past the table is no constraint's.
    """

    of_rows: Array | None
    shape: tuple[int, int]
    linear: Array
    first_nonlinear: int
    nonlinear: Array | None

    def table(self) -> Array:
        """Return a row for each constraint and a column for each stage, for the user's cost."""
        count, stages = self.shape
        table = np.zeros(count * stages + 1)
        if self.of_rows is not None:
            binding = self.of_rows[: self.linear.shape[1]].nonzero()[0]
            own = self.of_rows.take(binding)
            table.put(self.linear[(own < 0).astype(int), binding], 2 * np.abs(own), mode="clip")
            if self.nonlinear is not None:
                own = self.of_rows[self.first_nonlinear :][: len(self.nonlinear)]
                table.put(self.nonlinear, 2 * own, mode="clip")
        return table[:-1].reshape(self.shape)

"""The long grids and property tests run a third of their cases, and with LONG=1 all of them."""

import math
import os

LONG = os.environ.get("LONG") == "1"


def examples(count):
    """Return how many of a property test's examples to draw."""
    return count if LONG else math.ceil(count / 3)


def is_run(case):
    """Whether to run the case with this number. The pattern shifts, to vary both axes of a grid."""
    return LONG or (case + case // 3) % 3 == 0

"""A ROS domain for each test, from 20 to 99. Test runs side by side start at different ones."""

import itertools
import os

_COUNT = itertools.count(os.getpid())


def next_domain():
    return 20 + next(_COUNT) % 80

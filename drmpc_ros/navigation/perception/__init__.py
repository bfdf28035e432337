"""From what a range sensor reports to the points and the free space round the base."""

"""Counts of what has gone wrong. docs/reference/runtime.md explains each kind."""

KINDS = (
    "gap",
    "halted",
    "outside_support",
    "unexplained",
    "innovation",
    "drift",
    "contradicted",
    "infeasible",
    "solver_failed",
    "late",
    "bad_state",
    "bad_disturbance",
    "bad_reference",
    "clock_reset",
    "wild_sample",
    "bad_model",
    "bad_forecast",
    "bad_scan",
    "bad_tracks",
    "bad_footprint",
)


class Faults:
    def __init__(self) -> None:
        self.counts = dict.fromkeys(KINDS, 0)
        self._news = ""

    def note(self, kind: str, news: str = "") -> None:
        """Count a fault. Give `news` for one that the status of a step would not show."""
        self.counts[kind] += 1
        self._news = news or self._news

    def news(self) -> str:
        """Return the latest news since the last call, if there is any."""
        news = self._news
        self._news = ""
        return news

"""Whether a source still gives readings that can be used."""

import math

from drmpc_ros.navigation.base.avoidance import Avoidance, SourceSettings

# A timeout is at least this many periods.
_PERIODS = 1.5


class Freshness:
    """`fault` is what was wrong with the last reading, if anything was."""

    def __init__(self) -> None:
        self.fault = ""
        self._latest = -math.inf

    def accepts(self, age: float, timeout: float) -> bool:
        """Return whether a reading of this age can be used. If not, that is the fault."""
        if abs(age) > timeout:
            side = "past" if age > 0 else "future"
            self.fault = f"the last one's stamp is {abs(age):.3g} s in the {side}"
        return abs(age) <= timeout

    def renew(self, time: float) -> None:
        """Note a good reading, which was taken at `time`."""
        self._latest = max(self._latest, time)
        self.fault = ""

    def health(self, label: str, time: float, timeout: float, key: str) -> tuple[bool, str]:
        """Return whether the source can be relied on, and what is amiss, if anything is."""
        if math.isinf(self._latest):
            return False, f"{label} is missing: {self.fault or 'none has come yet'}"
        if time - self._latest > timeout + 1e-9:
            cause = self.fault or f"none has come for more than {timeout:g} s ({key})"
            return False, f"{label} is stale: {cause}"
        return True, f"{label} sent what cannot be used: {self.fault}" if self.fault else ""


def timeout_of(
    source: SourceSettings, settings: Avoidance, period: float, is_map: bool
) -> tuple[float, str]:
    """Return a source's timeout, and the key that sets it. A map has none but its own."""
    if source.timeout is not None:
        return max(source.timeout, _PERIODS * period), source.key("timeout")
    return math.inf if is_map else max(settings.timeout, _PERIODS * period), "obstacles.timeout"

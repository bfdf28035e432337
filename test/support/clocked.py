"""A scenario for the controller alone, where the test is the simulator."""

from rosgraph_msgs.msg import Clock
from std_msgs.msg import Float64MultiArray


def follows_simulated_time(probe):
    period = probe.config.problem.period

    def advance(seconds, until):
        """Run a slow simulator, one period at a time, and return the time it reached."""

        def done():
            nonlocal seconds
            seconds += period
            message = Clock()
            message.clock.sec, message.clock.nanosec = divmod(round(seconds * 1e9), 10**9)
            probe.publish("/clock", message)
            probe.drain(2 * period)
            probe.publish("state", Float64MultiArray(data=[2.0]))
            probe.drain(2 * period)
            return until(seconds)

        probe.until(done)
        return seconds

    commands = probe.heard["command"]
    now = advance(100.0, lambda seconds: len(commands) > 2)
    before = len(commands)
    advance(now, lambda seconds: seconds > now + 9.5 * period)
    assert 9 <= len(commands) - before <= 11

    before = len(commands)
    for _ in range(10):
        probe.publish("state", Float64MultiArray(data=[2.0]))
        probe.drain(period)
    assert len(commands) - before <= 1

    before = len(commands)
    advance(1.0, lambda seconds: len(commands) > before + 3 and seconds < 50)
    probe.next("diagnostics", lambda report: report["faults.clock_reset"] == "1")

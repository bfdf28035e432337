"""The shipped arm, for both nodes."""

import numpy as np

from support.scenarios import LOCKSTEP, Scenario


def the_tool_rests_on_the_table(probe):
    probe.certified()
    probe.steps(200, "state")
    system = probe.config.problem.system
    places = np.array([system.pose("tool", state).position for state in probe.heard["state"]])
    assert np.mean(places[:, 2] < 0.2) <= 0.05
    assert np.linalg.norm(places[-1] - [0.5, 0.2, 0.2]) < 0.005


ARM = Scenario(the_tool_rests_on_the_table, "arm", LOCKSTEP)

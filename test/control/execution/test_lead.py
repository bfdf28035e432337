from drmpc_ros.control.execution.lead import SolveTimes


def after(*solves):
    times = SolveTimes(0.01)
    for each in solves:
        times.add(*each)
    return times.lead


def test_the_lead_ends_when_only_the_thread_makes_solves_slow():
    slow = [(0.02,)] * 4
    assert after(*slow, *[(0.006,)] * 8) == 3
    assert after(*slow, *[(0.006, 0.002)] * 8) == 0


def test_a_lead_covers_the_whole_wait_for_the_thread():
    assert after(*[(0.03, 0.005)] * 4) == 4


def test_one_solve_that_stands_out_does_not_set_the_lead():
    assert after((0.001,), (0.001,), (0.03,), *[(0.005,)] * 3) == 1
    assert after((0.001,), (0.03,), (0.03,), *[(0.005,)] * 3) == 4

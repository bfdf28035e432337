from functools import partial

from benchmark.adaptive import building


def test_a_house_of_other_physics_is_too_cold_within_the_level_under_a_poor_forecast():
    ours = building.live_in(building.adaptive, range(1), 7)
    unguarded = building.live_in(partial(building.nominal, 0.0), range(1), 7)
    assert ours.below <= 0.05 < 0.2 < unguarded.below
    # Keeping the room hot would pass the line above.
    assert ours.heat < 1.05 * unguarded.heat

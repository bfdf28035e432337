import numpy as np
import pytest

from drmpc_ros import InputError, SizeError
from drmpc_ros.navigation.perception.sightings import MAX_TRACKS
from support.surroundings import PERIOD, Stepped, forward_scan


def walked(positions, steps=20, **settings):
    """Return the surroundings after `positions(time)` was given in each step."""
    seen = Stepped(**settings)
    for step in range(steps):
        seen.see_tracks(positions(PERIOD * step))
        seen.step()
    return seen


def velocities(seen):
    return seen.clearance().crowd.velocities.tolist()


def test_a_track_is_predicted_at_its_velocity():
    now, _, in_a_second, _ = walked(lambda t: {"a": (3 - t, 2 * t, 0.3)}).picture().tracks[0]
    assert now[:2] == pytest.approx([2.05, 1.9])
    assert in_a_second[:2] == pytest.approx([1.05, 3.9])
    assert 0.3 < now[2] < in_a_second[2]


def test_a_track_that_changes_its_id_keeps_its_velocity():
    assert velocities(walked(lambda t: {t: (3 - t, 2), -1 - t: (3, t)})) == pytest.approx([-1, 1j])


def test_two_tracks_that_swap_their_ids_keep_their_velocities():
    seen = walked(lambda t: {t < 0.9: (3 - t, 2), t >= 0.9: (5, t)})
    assert velocities(seen) == pytest.approx([-1, 1j])


@pytest.mark.parametrize("when", [0.04, 0.8, 0.94])
def test_a_jump_is_neither_a_velocity_nor_an_error(when):
    def walk(jump):
        return walked(lambda t: {1: (3 - t, 2 + jump * (t > when))})

    assert abs(velocities(walk(3.0))[0]) <= 1.001
    assert walk(3.0).picture().tracks[0, -1, 2] < 1.2 * walk(0.0).picture().tracks[0, -1, 2]


def test_an_old_sighting_is_brought_up_to_date_and_not_taken_twice():
    seen = Stepped()
    for step in range(20):
        taken = PERIOD * (step // 4 * 4)
        seen.see_tracks({1: (3 - taken, 0)}, {1: PERIOD * step - taken})
        seen.step()
    assert seen.picture().tracks[0, 0, 0] == pytest.approx(3 - 19 * PERIOD)
    assert velocities(seen) == pytest.approx([-1])


def test_a_track_stands_when_it_is_no_longer_reported_and_goes_when_it_is_left_out():
    seen = walked(lambda t: {1: (3, t)})
    seen.step(count=30)
    assert seen.picture().tracks[0, :, 1] == pytest.approx(0.95 + 0.5)
    seen.see_tracks({})
    seen.step()
    assert seen.clearance() is None


def test_the_margins_cover_the_errors_of_the_predictions_at_their_level():
    def swaying(sway):
        return lambda t: {i: (30 + sway * np.sin(t + i), t + 2 * i - 20) for i in range(6)}

    straight, swayed = (walked(swaying(sway), 600).picture().tracks[0, 2, 2] for sway in (0, 0.4))
    times = np.linspace(0, 2 * np.pi, 100)
    velocity = (np.sin(times) - np.sin(times - 0.4)) / 0.4
    largest = 0.4 * np.max(np.sin(times + 1) - np.sin(times) - velocity)
    assert straight < 0.08
    assert 0.9 * largest < swayed < 2 * largest


def test_margins_can_be_capped_or_fixed():
    def radii(**settings):
        return walked(lambda t: {1: (3, t)}, 3, **settings).picture().tracks[0, :, 2]

    assert radii(max_margin=0.3).max() == 0.3
    assert radii(margin=0.2).tolist() == [0.2] * 4


@pytest.mark.parametrize(("speed", "echoes"), [(0.0, 1), (1.0, 0)])
def test_the_echoes_of_a_moving_track_are_left_to_it(speed, echoes):
    seen, ranges = walked(lambda t: {1: (2.3, speed * (t - 0.95), 0.3)}), np.full(181, np.inf)
    ranges[90] = 2.0
    seen.see_scan(forward_scan(ranges))
    seen.step()
    assert len(seen.points) == echoes


@pytest.mark.parametrize(
    "bad", [{1: (np.nan, 0)}, {1: (0, 0, -1)}, {1: (1,)}, {1: 3}, {1: "12"}, [(0, 0)], None]
)
def test_bad_tracks_are_refused_and_the_old_ones_stay(bad):
    seen = Stepped()
    seen.see_tracks({7: (3, 0)})
    with pytest.raises(InputError, match="track"):
        seen.see_tracks(bad)
    seen.step()
    assert seen.picture().tracks[:, 0, 0].tolist() == [3]


def test_too_large_a_crowd_is_refused():
    with pytest.raises(SizeError, match="limit of 500"):
        Stepped().see_tracks(dict.fromkeys(range(MAX_TRACKS + 1), (0, 0)))


@pytest.mark.parametrize(
    ("age", "said"),
    [
        (lambda t: -5.0, "5 s in the future"),
        (lambda t: 1e9, "s in the past"),
        (lambda t: t, "stand still"),
    ],
    ids=["ahead", "another clock", "stamped once"],
)
def test_an_age_that_cannot_be_believed_is_named_and_counts_as_now(age, said):
    seen = Stepped()
    for time in PERIOD * np.arange(30):
        seen.see_tracks({1: (3 - time, 2)}, age(time))
        seen.step()
    assert seen.picture().tracks[0, 0, :2] == pytest.approx([3 - time, 2])
    assert velocities(seen) == pytest.approx([-1])
    assert said in seen.warnings[0]

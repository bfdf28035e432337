import numpy as np
import pytest
from scipy.spatial.distance import cdist

from drmpc_ros.navigation.base.footprint import Footprint
from support.surroundings import STRAIGHT, Stepped, post, wall


def way_among(*things, path=STRAIGHT, **settings):
    seen = Stepped(**settings)
    seen.see_points(np.vstack(things))
    seen.step()
    return seen.ahead(path)


def test_a_free_path_is_left_alone():
    way = way_among(wall((-1, 0.3), (7, 0.3)), wall((-1, -0.3), (7, -0.3)))
    assert (way.detour, way.room, way.blocked) == (None, np.inf, False)


@pytest.mark.parametrize(
    "things",
    [
        [post(1.5, 0, 0.3)],
        [wall((1.5, -1), (1.5, 3))],
        [wall((1.5, -3), (1.5, 0.5)), wall((1.5, 1.15), (1.5, 3))],
        [wall((2, -0.7), (2, 0.7)), wall((1, 0.7), (2, 0.7)), wall((1, -0.7), (2, -0.7))],
    ],
    ids=["post", "wall", "door", "pocket"],
)
def test_a_detour_is_clear_and_ends_where_the_path_does(things):
    way = way_among(*things)
    assert way.room == np.inf
    assert cdist(way.detour, np.vstack(things)).min() > 0.25
    assert way.detour[[0, -1]] == pytest.approx(STRAIGHT[[0, -1], :2], abs=0.15)
    sides = np.diff(way.detour[way.detour[:, 0] < 2.8] @ [1, 1j])
    assert np.abs(np.angle(sides[1:] / sides[:-1])).max() < 0.5


@pytest.mark.parametrize(
    ("things", "settings"),
    [
        ([wall((2, -3), (2, 3))], {}),
        ([wall((2, -3), (2, 3))], {"footprint": Footprint(), "distance": 0.0}),
        ([wall((2, -3), (2, -0.2)), wall((2, 0.2), (2, 3))], {}),
        ([wall((2, -0.1), (2, 0.1))], {"detour": 0.0}),
    ],
    ids=["wall", "point", "slit", "forbidden"],
)
def test_without_a_way_round_the_base_must_stop_short(things, settings):
    way = way_among(*things, **settings)
    front = 0.0 if "footprint" in settings else 0.25
    assert way.detour is None
    assert 1.75 - front < way.room < 2.15 - front
    assert 0.24 * way.speed + way.speed**2 / 2 == pytest.approx(way.room)
    assert not way.blocked


def test_a_detour_does_not_turn_back_into_a_hollow():
    truck = [wall((1, -0.6), (1, 0.4)), wall((1, 0.4), (3.4, 0.4)), wall((1, -0.6), (3.4, -0.6))]
    way = way_among(*truck)
    assert way.room > 2.5
    assert (np.diff(way.detour[:, 0]) > 0).all()


def test_a_detour_does_not_cut_across_a_loop():
    turn = np.linspace(0, np.pi, 40)
    bend = np.c_[2 + 0.5 * np.sin(turn), 0.5 - 0.5 * np.cos(turn), turn]
    path = np.vstack([STRAIGHT[:40], bend, STRAIGHT[39::-1] + np.array([0, 1, np.pi])])
    assert way_among(post(0.8, 0, 0.05), path=path).detour[:, 0].max() > 2.1


def test_a_detour_round_what_stands_past_a_turn_does_not_cut_the_turn_off():
    turn = np.linspace(0, np.pi, 40)
    bend = np.c_[1 + 0.5 * np.sin(turn), 0.5 - 0.5 * np.cos(turn), turn]
    path = np.vstack([STRAIGHT[:20], bend, STRAIGHT[19::-1] + np.array([0, 1, np.pi])])
    assert way_among(post(0.5, 1, 0.05), path=path).detour[:, 0].max() > 1.4


def test_the_base_keeps_to_the_side_that_it_chose():
    seen, sides = Stepped(), set()
    for step in range(30):
        seen.see_points(post(1.5, 0.03 * (-1) ** (step // 6), 0.2))
        seen.step()
        sides.add(np.sign(seen.ahead().detour[:, 1].sum()))
    assert len(sides) == 1


def test_someone_who_stands_is_passed_like_a_post():
    seen = Stepped()
    seen.see_tracks({1: (1.5, 0, 0.3)})
    seen.step()
    assert cdist(seen.ahead().detour, [[1.5, 0]]).min() > 0.3 + 0.25

"""The local costmap's cells, against a plain count over all of them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from drmpc_ros import InputError, load_config
from drmpc_ros.ros.costmap.grid import FREE, INSCRIBED, LETHAL, UNKNOWN, CostGrid

POINTS = st.complex_numbers(max_magnitude=1.5)
BOX = np.array([0.31 + 0.21j, -0.31 + 0.21j, -0.31 - 0.21j, 0.31 - 0.21j])


def centres(grid):
    rows, columns = np.indices(grid.costs.shape)
    return grid.corner + grid.resolution * (columns + 0.5 + 1j * (rows + 0.5))


@given(st.complex_numbers(max_magnitude=1e4))
def test_the_grid_is_centred_on_the_base_and_its_cells_keep_their_places(centre):
    grid = CostGrid.around(centre, 2.0, 0.1)
    assert abs(centres(grid).mean() - centre) <= 0.071
    assert grid.corner / 0.1 == pytest.approx(np.round(grid.corner / 0.1), abs=1e-6)
    assert (grid.costs == UNKNOWN).all() and (grid.occupancy == -1).all()


@given(st.lists(POINTS, max_size=5))
def test_a_point_is_lethal_and_what_the_base_would_cover_is_inscribed(points):
    grid = CostGrid.around(0j, 2.0, 0.1).marked(np.array(points, complex), 0.25)
    assert all(grid.cost_at(point) in (LETHAL, -1) for point in points)
    lethal = centres(grid)[grid.costs == LETHAL]
    assert all(np.abs(np.array(points) - cell).min() < 0.071 for cell in lethal)
    apart = np.abs(centres(grid)[..., None] - lethal).min(axis=2, initial=np.inf)
    np.testing.assert_array_equal(grid.costs == FREE, apart > 0.25)
    assert set(grid.occupancy[grid.costs == INSCRIBED]) <= {99}


def test_a_footprint_costs_what_its_edges_cross_and_may_leave_a_wall_that_shares_its_cells():
    wall = 0.34 + 1j * np.linspace(-1, 1, 100)
    grid = CostGrid.around(0j, 2.0, 0.05).marked(wall, 0.21)
    costs = [grid.cost_along(BOX + shift) for shift in (0, -0.1, -0.4, -0.9, np.nan)]
    assert costs == [LETHAL, INSCRIBED, FREE, LETHAL, LETHAL]
    standing = grid.passable_along(BOX)
    assert [standing.cost_along(BOX + shift) for shift in (0, 0.06j)] == [INSCRIBED, LETHAL]


def test_a_grid_that_would_delay_the_commands_is_refused():
    with pytest.raises(InputError, match=r"costmap\.size is 50 m.*limit of 400"):
        load_config("nav2", ["costmap.size=50"])

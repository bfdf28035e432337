import numpy as np
from PIL import Image

from drmpc_ros import load_config, simulate
from drmpc_ros.cli.plots.animation import save_animation


def test_an_animation_shows_the_base_moving_in_real_time(tmp_path):
    save_animation(simulate(load_config("navigation"), 20), file := tmp_path / "run.gif")
    places = []
    with Image.open(file) as animation:
        assert (animation.n_frames, animation.info["duration"]) == (10, 100)
        for frame in 0, 9:
            animation.seek(frame)
            pixels = np.array(animation.convert("RGB"), int)[40:]
            places.append(np.nonzero(pixels[..., 2] - pixels[..., 0] > 100)[1].mean())
    assert places[1] > places[0] + 10

"""To and fro across two recorded crowds, whose people do not give way."""

from functools import partial

from benchmark.navigation.ours import Ours
from benchmark.navigation.peer import NAME, peer_results
from benchmark.navigation.trials import CROWDS, TOO_NEAR, across
from benchmark.report import Options, Results, on_all_cores, table

DRIVERS = {
    "Blind": partial(Ours, blind=True),
    "Learned margins": Ours,
    "Fixed margin of 0": partial(Ours, margin=0.0),
    "Fixed margin of 0.3 m": partial(Ours, margin=0.3),
}


def run(options: Options) -> Results:
    files = [options.data / name for name in CROWDS] if options.data else []
    if not files or not all(file.is_file() for file in files):
        print(f"The crowds are left out: --data should be a folder with {' and '.join(CROWDS)}.\n")
        return
    steps = options.size(3000, 50)
    results = {
        name: on_all_cores(across, [(file, steps, driver) for file in files])
        for name, driver in DRIVERS.items()
    }
    if first := peer_results("crowd", files[0], steps):
        results[NAME] = first + (peer_results("crowd", files[1], steps) or [])
    names = [file.stem.removeprefix("people_") for file in files]
    header = [cell for name in names for cell in (f"{name}: within {TOO_NEAR} m", "Crossings")]
    rows = [
        [name, *(cell for each in runs for cell in (f"{each['near']:.2%}", each["crossings"]))]
        for name, runs in results.items()
    ]
    yield "crowds", table(["Controller", *header], rows)

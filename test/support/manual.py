"""The examples in a page of the manual, and a reader who tries them in order."""

import ast
import re
import shlex
from dataclasses import dataclass
from pathlib import Path

import yaml

from drmpc_ros import load_config, simulate
from drmpc_ros.cli.main import main
from drmpc_ros.config.loading import config_from_values, shipped_configs
from drmpc_ros.config.reading.parameter_file import read_parameter_file
from drmpc_ros.config.schema import is_live
from drmpc_ros.data.tables import read_table

ROOT = Path(__file__).parents[2]
BLOCK = re.compile(r"^(?:<!-- ([^\n]*?) -->\n)?```(\w*)\n(.*?)^```", re.M | re.S)
STEPS = 5
# These change the machine, or its shell. A fresh clone is tried by hand.
SETTING_UP = re.compile(r"sudo apt|source |export |cd |git clone|.*(?:pip install|-m venv|colcon)")


@dataclass(frozen=True)
class Example:
    """`note` is the comment on the line above it."""

    note: str
    language: str
    text: str

    @property
    def commands(self):
        lines = self.text.replace("\\\n", " ").replace("&&", "\n").splitlines()
        return [words for line in lines if (words := shlex.split(line, comments=True))]


def examples(page, language=None):
    found = (Example(*parts) for parts in BLOCK.findall((ROOT / page).read_text("utf-8")))
    return [each for each in found if language in (None, each.language)]


class Reader:
    """Works in the current folder. `config` is the one that the page spoke of last."""

    def __init__(self, page):
        self.page = page
        self.config = "navigation"
        self.names = {}

    def follow(self, example):
        if other := re.fullmatch("tested in (.*)", example.note):
            assert Path(self.page).name in (ROOT / other[1]).read_text("utf-8")
        elif example.language == "python":
            self._provide(re.findall(r'load_config\("(\w+\.yaml)"', example.text))
            exec(example.text, self.names)
        elif example.language == "yaml":
            self._configure(example)
        elif example.language == "csv":
            file = Path(example.note.removeprefix("file: ") or "example.csv")
            file.write_text(example.text, encoding="utf-8")
            table = read_table(file, "the example")
            table.numbers(table.numeric, blanks=True)
        elif example.language in ("sh", "bash"):
            for words in example.commands:
                self._type(words)
        else:
            assert example.language == "text", f"Nothing runs an example in {example.language!r}."

    def _configure(self, example):
        if "ros__parameters" not in example.text and "moveit" in example.text:
            assert yaml.safe_load(example.text)
            return
        file = Path(f"example_{len(list(Path().iterdir()))}.yaml")
        file.write_text(example.text, encoding="utf-8")
        values, warnings = read_parameter_file(file)
        if "period" in values:
            assert not warnings
            self.config = str(file)
            config = load_config(file)
        else:
            over = load_config(example.note.removeprefix("over: ") or self.config)
            config = config_from_values(over.values | values, Path.cwd())
        assert not config.warnings
        assert len(simulate(config, 3).commands) == 3

    def _provide(self, words):
        """Save the last configuration under each name that the page has not used before."""
        for word in words:
            if word in shipped_configs():
                self.config = word
            elif word.endswith(".yaml"):
                if not Path(word).exists():
                    source = shipped_configs().get(self.config, Path(self.config))
                    Path(word).write_bytes(source.read_bytes())
                self.config = word

    def _type(self, words):
        if words[:4] == ["ros2", "run", "drmpc_ros", "drmpc"] or Path(words[0]).name == "drmpc":
            self._drmpc(words[4 if words[0] == "ros2" else 1 :])
        elif words[:3] == ["ros2", "launch", "drmpc_ros"]:
            self._launch(words[3], dict(word.split(":=") for word in words[4:]))
        elif words[:3] == ["ros2", "param", "set"]:
            assert is_live(words[4])
            load_config(self.config, [f"{words[4]}={words[5]}"])
        elif words[:2] in (["ros2", "topic"], ["ros2", "service"]):
            name = next(word for word in words if word.startswith("/")).rpartition("/")[2]
            assert f"{name}`" in (ROOT / "docs/reference/topics.md").read_text("utf-8")
        elif words[0] == "make":
            assert re.search(f"^{words[1]}:", (ROOT / "Makefile").read_text("utf-8"), re.M)
        elif words[1:3] == ["-m", "benchmark"]:
            from benchmark.__main__ import GROUPS, HOME, _parser

            assert {*_parser().parse_args(words[3:]).sections} <= {*GROUPS, *HOME}
        else:
            assert SETTING_UP.match(" ".join(words)), f"Nothing runs {shlex.join(words)}."

    def _drmpc(self, words):
        given = words[words.index("--config") + 1] if "--config" in words else words[1]
        self._provide([given])
        # A run that is saved may be the next example's log.
        is_cut = words[0] in ("simulate", "demo") and "--csv" not in words
        assert main([*words, *[f"--steps={STEPS}"] * is_cut]) == 0

    def _launch(self, file, given):
        """The launch tests start the files. Here the arguments must be theirs, or Nav2's."""
        (table,) = (
            statement.value
            for statement in ast.parse((ROOT / "launch" / file).read_text("utf-8")).body
            if isinstance(statement, ast.Assign) and statement.targets[0].id == "ARGUMENTS"
        )
        passed_on = {"map", "params_file"} if file == "nav2.launch.py" else set()
        assert set(given) <= {key.value for key in table.keys} | passed_on
        if "config" in given:
            self._provide([given["config"]])
            load_config(given["config"])

import pytest

from drmpc_ros.config.reading.parameter_file import MAX_BYTES, read_parameter_file
from drmpc_ros.model.errors import InputError, SizeError


def section(name, *lines):
    return f"{name}:\n  ros__parameters:\n" + "".join(f"    {line}\n" for line in lines)


@pytest.fixture
def read(tmp_path):
    def read(text, node="", encoding="utf-8"):
        path = tmp_path / "robot.yaml"
        path.write_bytes(text.encode(encoding))
        return read_parameter_file(path, node)

    return read


@pytest.mark.parametrize("name", ["/**", "/**/drmpc_controller", "mpc", "/robot/mpc"])
@pytest.mark.parametrize("node", ["", "drmpc_controller"])
def test_any_node_name(read, name, node):
    text = section(name, "cost: {Q: 1}", "cost.R: 2")
    assert read(text, node) == ({"cost.Q": 1, "cost.R": 2}, [])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_encodings(read, encoding):
    text = section("/**", "model.states: [température]").replace("\n", "\r\n")
    values, warnings = read(text, encoding=encoding)
    assert values == {"model.states": ["température"]}
    assert bool(warnings) == (encoding in ("utf-16-le", "cp1252"))


def test_words_are_typed_by_their_key(read):
    lines = "period: 1e-3", "model.states: [x, y, on]", "autostart: n", "input.max: .inf"
    values, (warning,) = read(section("/**", *lines))
    assert list(values.values()) == [0.001, ["x", "y", "on"], False, float("inf")]
    assert 'Write ["x", "y", "on"]' in warning


def test_two_nodes_are_merged_and_others_skipped(read):
    text = (
        section("drmpc_controller", "period: 1", "horizon: 5", "use_sim_time: true")
        + section("/sim/drmpc_plant", "period: 1.0", "plant.seed: 2", "use_sim_time: false")
        + section("lifecycle_manager", "autostart: false", "node_names: [a]")
    )
    assert set(read(text)[0]) == {"period", "horizon", "plant.seed", "use_sim_time"}
    for node in ("drmpc_plant", "/sim/drmpc_plant"):
        assert set(read(text, node)[0]) == {"period", "plant.seed", "use_sim_time"}
    with pytest.raises(InputError, match="no section for the node /real/drmpc_plant"):
        read(text, "/real/drmpc_plant")


def test_conflicts(read):
    own = section("drmpc_controller", "horizon: 5")
    with pytest.raises(InputError, match="horizon differs between /drmpc_plant"):
        read(section("drmpc_plant", "horizon: 4") + own)
    values, (warning,) = read(section("/**", "horizon: 4") + own)
    assert values == {"horizon": 5} and "later one" in warning


def test_aliases_and_merge_keys(read):
    lines = "constraints:", "  one: &c {a: 1, b: 2}", "  two: {<<: *c, b: 3}"
    values, (warning,) = read(section("/**", *lines))
    assert (values["constraints.two.a"], values["constraints.two.b"]) == (1, 3)
    assert "alias" in warning


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("", "has no parameters"),
        ("1,2\n3,4\n", "has no parameters"),
        (section("/**", "cost.Q: 1", "cost: {Q: 2}"), "cost.Q is set twice, on lines 3 and 4"),
        ("/**:\n  ros_parameters:\n    period: 1\n", "two underscores"),
        (section("/**", "period: 1") + "  horizon: 2\n", "line 4.*not under"),
        ("/**:\n\tros__parameters:\n", "line 2.*tabs"),
        (section("/**", "period:\xa01", "horizon: 2"), "Line 3 has a no-break space"),
        (section("/**", "state.fields: [data[0]]"), "quote an entry"),
        (section("/**", "cost.Q: &q [*q]"), "no finished &anchor"),
    ],
)
def test_mistakes(read, text, said):
    with pytest.raises(InputError, match=said):
        read(text)


ALIASES = [f"a{i}: &a{i} [{', '.join([f'*a{i - 1}'] * 9)}]" for i in range(1, 10)]


@pytest.mark.parametrize(
    ("lines", "said"),
    [
        (["#" * MAX_BYTES], "bytes"),
        (["cost.Q: " + "[" * 100_000], "levels of nesting"),
        (["a0: &a0 1", *ALIASES], "keys and values"),
        (["a0: &a0 " + "1" * 100_000, *ALIASES], "characters"),
        ([f"key{i}: 1" for i in range(1001)], "1,001 parameters"),
    ],
)
def test_limits(read, lines, said):
    with pytest.raises(SizeError, match=said):
        read(section("/**", *lines))


def test_a_pasted_code_fence_is_named(read):
    with pytest.raises(InputError, match=r"line 1 .* fence of a code block"):
        read(f"```yaml\n{section('/**', 'horizon: 4')}```\n")

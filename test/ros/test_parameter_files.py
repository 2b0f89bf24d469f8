"""Parameter files as ROS users write them. rcl is the oracle, and the replay must agree with it."""

import math
import random
import warnings

import pytest
import rclpy
import yaml
from rclpy.parameter import Parameter

from periodic_rg_ros.errors import Error
from periodic_rg_ros.formats.ros_parameters import read_sections
from periodic_rg_ros.replay.node_settings import read_node
from periodic_rg_ros.ros.governor import GovernorNode
from periodic_rg_ros.ros.parameters import plain_value
from periodic_rg_ros.ticking.parameter_sources import ParameterSources
from periodic_rg_ros.ticking.parameter_tables import read_table, rows
from periodic_rg_ros.ticking.settings import Settings
from support.graph import open_graph
from support.ticking import paper_sets

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

OURS = "reference_governor:\n  ros__parameters:\n    sets_file: sets.npz\n"
ALL = "/**:\n  ros__parameters:\n"
OTHER = "amcl:\n  ros__parameters:\n"
SCALARS = [
    *("1", "-0", "+7", "010", "09", "0x1F", "1_000", "1:30", "9223372036854775808", "1e3", "1."),
    *(".5", "-.inf", "Inf", "nan", ".NaN", "1e999", "1e-400", "0e0", "y", "N", "On", "tRUE"),
    *("null", "~", "", "''", "'1'", '"y"', "!!str 1", "!!float 1", "!x a", "a b", "&a 1", "*a"),
]


@pytest.fixture(scope="module")
def context():
    with open_graph() as graph:
        yield graph.node.context


@pytest.fixture
def folder(tmp_path):
    paper_sets().save(tmp_path / "sets.npz")
    return tmp_path


def write(folder, text, name="params.yaml"):
    (folder / name).write_text(text)
    return folder / name


def make(context, *files, arguments=(), **options):
    words = [word for file in files for word in ("--params-file", str(file))]
    words = ["--ros-args", *words, *arguments]
    return GovernorNode(context=context, cli_args=words, use_global_arguments=False, **options)


def settings_of_node(context, *files, arguments=()):
    """The settings with which the node goes active, or the words of its refusal."""
    try:
        node = make(context, *files, arguments=arguments, parameter_overrides={"autostart": True})
    except Exception as error:
        return str(error)
    values = {name: plain_value(node.get_parameter(name)) for name in rows(Settings)}
    node.destroy_node()
    return read_table(Settings, {**values, "autostart": False})


def settings_of_replay(file):
    try:
        return read_node(file, None, None, None, {}).settings
    except Error as error:
        return str(error)


def comparable(values):
    def spelled(value):
        return "nan" if isinstance(value, float) and math.isnan(value) else repr(value)

    return {
        key: list(map(spelled, value)) if isinstance(value, list) else spelled(value)
        for key, value in values.items()
        if value is not None
    }


def test_our_reader_gives_what_rcl_gives(context, tmp_path):
    draw = random.Random(0)
    lists = [f"[{draw.choice(SCALARS) or 1}, {draw.choice(SCALARS) or 1}]" for _ in range(20)]
    shapes = [
        "[]",
        "[[1, 2]]",
        "[[1], [2]]",
        "{b: {c: 1}, d: 2}",
        "!!python/tuple [0.0]",
        "|\n      1",
    ]
    texts = [f"{ALL}    a: {value}\n    z: 1\n" for value in (*SCALARS, *lists, *shapes)]
    texts += [
        *(f"{name}:\n  ros__parameters: {{a: 1}}\n" for name in ("n", "/n", "/*", "/**/n", "a-b")),
        *("", "a: 1\n", "n:\n  ros__parameters:\n", "ros__parameters: {a: 1}\n", "n: [1]\n"),
        "/**:\n  n:\n    ros__parameters: {a: 1}\n  m:\n    ros__parameters: {a: 2}\n",
        f"{ALL}    a: 1\n---\nn:\n  ros__parameters: {{a: 2}}\n{ALL}    a: 3\n",
    ]
    refused = 0
    for text in texts:
        file = write(tmp_path, text)
        try:
            words = ["--ros-args", "--params-file", str(file)]
            node = rclpy.create_node(
                "n", context=context, cli_args=words, start_parameter_services=False
            )
        except RuntimeError:
            refused += 1
            with pytest.raises(Error, match=r"params\.yaml: line"):
                read_sections(file)
            continue
        theirs = {name: plain_value(one) for name, one in node._parameter_overrides.items()}
        node.destroy_node()
        ours = ParameterSources("/n", [read_sections(file)]).values()
        assert comparable(ours) == comparable(theirs), text
    assert 10 < refused < len(texts) / 2


@pytest.mark.parametrize(
    "text",
    [
        f"{OURS}    initial_input: !!python/tuple\n    - 0.0\n",
        f"{OURS}    state_timeout: null\n    weights: ~\n    state_fields: []\n",
        f"{OURS}    slot_offset: 010\n    law: scalar\n    law: scalar\n",
        f"{OURS}{OTHER}    alpha: 1\n    alpha: 2\n    plugins: !!python/tuple [a, b]\n",
        f"{OURS}{OTHER}    a: 1\n{OTHER}    b: 1\n---\n{ALL}    use_sim_time: True\n",
        f"{ALL}    robot_name: r2\n    reference_topic: goal\n    yaw: 0.5\n    yaw: 1.5\n{OURS}",
        f"{ALL}    sets_file: sets.npz\n{OTHER}    weights: [1.0]\n    max_beams: 60\n",
        f"{OURS}{ALL}    qos_overrides./state.publisher.depth: 1\n",
        f"{OURS}    qos_overrides./state.subscription.reliability: reliable\n",
    ],
)
def test_the_node_and_the_replay_take_a_file_alike(context, folder, text):
    file = write(folder, text)
    settings = settings_of_node(context, file)
    assert isinstance(settings, Settings), settings
    assert settings_of_replay(file) == settings


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"{OURS}    epoch:\n", "no value"),
        (f"{OURS}    weights: [1, 0.5]\n", "one type"),
        (f"{OURS}    slot_offset: &a 1\n    state_timeout: *a\n", "alias"),
        (f"{OURS}{OTHER}    footprint: [[0, 1], [1, 0]]\n", "list of lists"),
        (f"{OURS}    use_sim_time: 'true'\n", "use_sim_time"),
        (f"{OURS}    law: scalar\n    law: command\n", "given twice"),
        (f"{OURS}    robot_name: r2\n", "not one of this node's"),
        (f"{OURS}{ALL}    state_timout: 1.0\n", "Did you mean 'state_timeout'"),
        (f"{OURS}{ALL}    Trigger: timer\n", "Did you mean 'trigger'"),
        (f"{OURS}{ALL}    epohc: 1.0\n", "Did you mean 'epoch'"),
        (f"{OURS}    qos_overrides./state.subscription.reliablity: reliable\n", "matches nothing"),
        (f"{OURS}    qos_overrides./state.subscription.reliability: sure\n", "Choose from"),
        (OURS.replace("sets.npz", "$(find-pkg-share absent)/sets.npz"), "'absent' is not found"),
        (OURS.replace("sets.npz", "$(command ls)"), "is not known here"),
    ],
)
def test_the_node_and_the_replay_refuse_a_file_alike(context, folder, text, cause):
    file = write(folder, text)
    assert isinstance(settings_of_node(context, file), str)
    assert cause in settings_of_replay(file)


def test_a_stack_s_file_with_no_section_of_ours_is_left_alone(context, folder):
    file = write(
        folder, f"{OTHER}    use_sim_time: true\nmanager:\n  ros__parameters: {{autostart: true}}\n"
    )
    sets = folder / "sets.npz"
    settings = settings_of_node(context, file, arguments=["-p", f"sets_file:={sets}"])
    assert settings == read_node(file, sets, None, None, {}).settings


@pytest.mark.parametrize(
    "path", ["$(find-pkg-share arm)/sets.npz", "$(env ARM)/sets.npz", "../share/arm/sets.npz"]
)
def test_the_sets_are_found(context, tmp_path, monkeypatch, path):
    index, share = tmp_path / "share/ament_index/resource_index/packages", tmp_path / "share/arm"
    for made in (index, share, tmp_path / "config"):
        made.mkdir(parents=True)
    (index / "arm").touch()
    paper_sets().save(share / "sets.npz")
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path), prepend=":")
    monkeypatch.setenv("ARM", str(share))
    file = write(tmp_path / "config", OURS.replace("sets.npz", path))
    for settings in (settings_of_node(context, file), settings_of_replay(file)):
        assert (share / "sets.npz").samefile(settings.sets_file)


def test_the_working_folder_comes_first_and_doubt_is_said(folder, tmp_path_factory, monkeypatch):
    monkeypatch.chdir(tmp_path_factory.mktemp("elsewhere"))
    paper_sets().save("sets.npz")
    with pytest.warns(UserWarning, match="is both"):
        assert settings_of_replay(write(folder, OURS)).sets_file == "sets.npz"


@pytest.mark.parametrize("names", [("/reference_governor", "/**"), ("/**", "/reference_governor")])
def test_a_later_source_wins_whatever_the_order_of_the_sections(context, folder, names):
    def section(name, **values):
        return yaml.safe_dump({name: {"ros__parameters": values}})

    early = {"sets_file": "absent.npz", "state_timeout": 1, "use_sim_time": True}
    late = {"sets_file": str(folder / "sets.npz"), "state_timeout": 2.5, "use_sim_time": False}
    first = write(folder, "".join(section(name, **early) for name in names))
    inline = write(folder, section("/reference_governor", **late), "inline.yaml")
    arguments = [word for pair in late.items() for word in ("-p", "{}:={}".format(*pair))]
    assert settings_of_node(context, first, inline) == Settings(**late)
    assert settings_of_node(context, first, arguments=arguments) == Settings(**late)


def test_a_dump_loads_back(context, folder, tmp_path_factory):
    file = write(folder, f"{OURS}    initial_input: [0.0]\n    autostart: true\n")
    node = make(context, file)
    values = {name: plain_value(one) for name, one in node.get_parameters_by_prefix("").items()}
    assert None in values.values()
    # `ros2 param load` sends each value as its text, if it is none.
    loaded = [Parameter(name, value=str(value)) for name, value in values.items() if value is None]
    assert all(result.successful for result in node.set_parameters(loaded))
    node.destroy_node()
    text = yaml.dump({"/reference_governor": {"ros__parameters": values}})
    dump = write(tmp_path_factory.mktemp("elsewhere"), text)
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        assert settings_of_node(context, dump) == settings_of_node(context, file)
        assert settings_of_replay(dump) == settings_of_replay(file)


def test_a_bad_value_is_refused_when_it_is_set(context, folder):
    node = make(context, write(folder, f"{OURS}    autostart: true\n"))

    def reason(name, value):
        [result] = node.set_parameters([Parameter(name, value=value)])
        assert result.successful == (not result.reason)
        assert result.successful == (node.get_parameter(name).value == value)
        return result.reason

    assert "Choose from state, timer" in reason("trigger", "nonsense")
    assert "state_timeout: is -1" in reason("state_timeout", -1.0)
    assert "Clean it up first" in reason("use_sim_time", True)
    assert not node.get_clock().ros_time_is_active
    assert reason("trigger", "timer") == reason("use_sim_time", False) == ""
    node.trigger_deactivate(), node.trigger_cleanup()
    assert reason("use_sim_time", True) == ""
    node.destroy_node()

"""The launch files name only what exists, and mean the same to the demo's reader as to `ros2 launch`."""

import contextlib
import itertools
import os
from pathlib import Path
from xml.etree import ElementTree

import pytest
import yaml

import launch_file
from demo import has_ros2_launch
from harness import LAUNCH, PREFIX, PROGRAMS, launched, safeboost, until

SOURCE = Path(__file__).parents[1]
MAIN = LAUNCH / "pendulum.launch.xml"
RIG = LAUNCH / "ros2_control" / "rig.launch.xml"
PLANTS = [choice.get("value") for choice in ElementTree.parse(MAIN).findall("arg[@name='plant']/choice")]
EVERYTHING = {"baseline": True, "record": "bag", "episodes": 2, "use_sim_time": True, "rviz": True, "policy": "none"}
CASES = [(RIG, {"config": "pendulum_robust"}), (MAIN, {"lockstep": True})]
CASES += [(MAIN, {"plant": plant, **more}) for plant, more in itertools.product(PLANTS, ({}, EVERYTHING))]


def test_every_launch_file_is_checked():
    plants = [LAUNCH / "plants" / f"{plant}.launch.xml" for plant in PLANTS]
    found = [LAUNCH / path.relative_to(SOURCE / "launch") for path in (SOURCE / "launch").rglob("*.launch.*")]
    assert sorted(found) == sorted([MAIN, RIG, *plants])


@pytest.mark.parametrize(("path", "arguments"), CASES)
def test_programs_files_and_parameters_exist(path, arguments):
    dependencies = [element.text for element in ElementTree.parse(SOURCE / "package.xml").findall("exec_depend")]
    nodes = launched(path, **arguments)
    assert {"policy_node", "filter_node"} <= {node.program for node in nodes}
    for node in nodes:
        for word in map(str, [*node.arguments, *node.parameter_files, *node.parameters.values()]):
            if (start := word.find(str(LAUNCH))) >= 0:
                assert Path(word[start:].rstrip("'")).is_file()
        if node.package != "safeboost":
            assert node.package in dependencies
            continue
        assert os.access(PROGRAMS / node.program, os.X_OK)
        keys = {k: v for k, v in node.parameters.items() if k not in ("config", "baseline", "use_sim_time") and v != ""}
        safeboost("config", node.parameters["config"], *(f"--set={key}={value}" for key, value in keys.items()))


def test_defaults_leave_the_config_in_charge():
    nodes = launched()
    assert [node.program for node in nodes] == ["plant_node", "policy_node", "filter_node"]
    for node in nodes:
        assert {key for key, value in node.parameters.items() if value != ""} == {"config", "plant.subscribers"}


def test_only_the_policy_may_die():
    assert [node.program for node in launched() if not node.ends_launch] == ["policy_node"]


@pytest.mark.parametrize("text", ["my robot.yaml", "it's $(var plant) #1: é.yaml", "007", "off"])
def test_an_argument_stays_text(text):
    for node in launched(config=text, policy=text, record=text):
        for key in node.parameters.keys() & {"config", "policy.file", "record.path"}:
            (rule,) = (word for word in node.command() if word.startswith(f"{key}:="))
            assert yaml.safe_load(rule.partition(":=")[2]) == text


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ('<timer period="1"/>', "<timer period> is not supported"),
        ('<node pkg="a" exec="b" respawn="true"/>', "respawn> is not supported"),
        ('<let name="a" value="$(eval 1)"/>', "cannot substitute"),
        ('<let name="a" value="$(var b)"/>', "cannot substitute"),
        ('<arg name="a"/>', "a must be given"),
        ("<group if=\"$(equals '' '')\"/>", "quotes are not supported"),
        ('<group if="perhaps"/>', "neither true nor false"),
        ('<arg name="a" default="c"><choice value="b"/></arg>', "must be one of b"),
        (f'<include file="{MAIN}"><arg name="plnt" value="go"/></include>', "has no argument plnt"),
    ],
)
def test_the_reader_refuses_what_it_does_not_know(tmp_path, body, cause):
    path = tmp_path / "test.launch.xml"
    path.write_text(f"<launch>{body}</launch>")
    with pytest.raises(launch_file.LaunchError, match=cause):
        launch_file.read(path, {})


def test_nothing_installed_refers_to_the_source():
    # The prefix may lie in the source tree, and so may the wheels, but neither is the source.
    allowed = [str(PREFIX).encode(), os.environ.get("SAFEBOOST_DEPS", str(SOURCE / ".deps")).encode()]
    files = [path for path in PREFIX.rglob("*") if not path.is_dir() and path.suffix != ".pyc"]
    assert PROGRAMS / "filter_node" in files
    for path in files:
        assert not path.is_symlink(), path
        content = path.read_bytes()
        for folder in allowed:
            content = content.replace(folder, b"")
        assert content.find(f"{SOURCE}/".encode()) < 0, path


@pytest.mark.skipif(not has_ros2_launch(), reason="this ROS 2 has no `ros2 launch`, as the wheels have none")
@pytest.mark.parametrize("plant", ["go", "mujoco", "external"])
@pytest.mark.parametrize("defaults", [True, False])
def test_the_reader_agrees_with_ros2_launch(ros, tmp_path, plant, defaults):
    config = tmp_path / "it's my robot #1.yaml"
    config.write_text("model: {mass: 0.21}\n")

    def arguments(namespace):
        given = {"plant": plant, "namespace": namespace}
        if not defaults:
            given |= {"config": config, "policy": "none", "baseline": "true", "episodes": 9, "enabled": "false"}
            given |= {"record": tmp_path / namespace, "command_topic": "motor/efforts"}
        return given

    real = ros.run(["ros2", "launch", MAIN, *(f"{name}:={value}" for name, value in arguments("real").items())])
    started = ros.launch(**arguments("ours"))
    until(lambda: real.output.count("]: ready") == len(started), "the nodes of ros2 launch")
    assert real.output.count("process started") == len(started)

    def describe(namespace, name):
        parameters = ros.parameters(f"/{namespace}/{name}")
        published = ros.node.get_publisher_names_and_types_by_node(name, f"/{namespace}")
        heard = ros.node.get_subscriber_names_and_types_by_node(name, f"/{namespace}")
        parts = (parameters.items(), published, heard)
        return [sorted(str(item).replace(f"/{namespace}", "") for item in part) for part in parts]

    for name in started:
        with contextlib.suppress(AssertionError):  # discovery takes a moment
            until(lambda name=name: describe("real", name) == describe("ours", name), timeout=10)
        assert describe("real", name) == describe("ours", name)

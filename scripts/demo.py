"""`make demo`: runs one episode through the launch file, and reports what was on the topics."""

import argparse
import json
import os
import shlex
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import demo_arm
import launch_file
import processes

START_UP = 60.0  # seconds allowed for starting and ending
LATENESS = {"gap", "delay"}  # the audit's checks that judge the machine, and so do not fail the demo


class DemoError(Exception):
    pass


def safeboost(*arguments: str, warn: bool = True) -> subprocess.CompletedProcess[str]:
    """Runs the command. Exit status 1, a check that failed, is left to the caller."""
    result = subprocess.run(["safeboost", *arguments], capture_output=True, text=True, check=False)
    if result.returncode not in (0, 1):
        raise DemoError(result.stderr.strip().removeprefix("safeboost: "))
    if warn:
        print(result.stderr, end="", file=sys.stderr)
    return result


def has_ros2_launch() -> bool:
    return bool(shutil.which("ros2")) and subprocess.run(["ros2", "launch", "-h"], capture_output=True).returncode == 0


def commands(arguments: dict[str, str]) -> list[list[str]]:
    """Returns the processes that run the launch file."""
    line = ["ros2", "launch", "safeboost", "pendulum.launch.xml", *(f"{k}:={v}" for k, v in arguments.items())]
    print("\n==", shlex.join(line))
    if has_ros2_launch():
        return [line]
    print("This ROS 2 has no `ros2 launch`, so the demo starts that file's nodes itself.")
    path = launch_file.installed_share("safeboost") / "launch" / "pendulum.launch.xml"
    return [node.command() for node in launch_file.read(path, arguments)]


def run_episode(arguments: dict[str, str], timeout: float, wait: Callable[[float], None]) -> None:
    """Runs until the first process ends, which should be the plant."""
    running: list[subprocess.Popen[bytes]] = []
    lines = commands(arguments)
    deadline = time.monotonic() + timeout
    try:
        for command in lines:
            running.append(processes.start(command))
        while all(process.poll() is None for process in running):
            if time.monotonic() > deadline:
                raise DemoError(f"the episode has not ended after {timeout:.0f} s: see the nodes' messages above")
            wait(0.05)
    finally:
        processes.stop(running)
    for command, process in zip(lines, running, strict=True):
        if (status := process.returncode) != 0:
            how = f"was killed by signal {-status}" if status < 0 else f"failed with status {status}"
            raise DemoError(f"{Path(command[0]).name} {how}: see the nodes' messages above")


def read_config(name: str) -> dict[str, Any]:
    config: dict[str, Any] = json.loads(safeboost("config", "--json", f"--config={name}").stdout)
    return config


def demo_config(name: str, arguments: dict[str, str], out: Path) -> int:
    print("\n== The policy and the fixed-rate baseline, simulated from 12 starts")
    print(safeboost("eval", f"--config={name}", "--starts=12", f"--out={out}").stdout, end="")
    broken, _ = demo(name, arguments, out, time.sleep)
    return 1 if broken - LATENESS else 0


def demo_robot(robot: str, interface: str, arguments: dict[str, str], out: Path) -> int:
    """Runs an arm at a table, on a plant with a load, friction, a delay and noise that the config lacks."""
    if robot not in demo_arm.ARMS:
        raise DemoError(f"ROBOT is {robot!r}, but the demo has {' and '.join(demo_arm.ARMS)}: see docs/robots.md")
    arm, written, name = demo_arm.ARMS[robot], out / f"{robot}.yaml", out / f"{robot}_demo.yaml"
    written.unlink(missing_ok=True)  # init overwrites nothing
    cell = out / f"{robot}_cell.urdf"
    arm.write_cell(cell)
    init = ["init", str(cell), f"--interface={interface}", f"--set=model.target={arm.poses[0]}", f"--out={written}"]
    print("\n==", shlex.join(["safeboost", *init]))
    print(safeboost(*init).stdout, end="")

    config = read_config(str(written))
    times, appears = demo_arm.schedule(arm, config)
    keys = arm.truth() | arm.ball(appears) | {"task.steps": round((times[-1] + 0.5) / config["model.dt"])}
    name.write_text(safeboost("config", str(written), *(f"--set={key}={value}" for key, value in keys.items())).stdout)
    # On the plant's clock, a moment for which the simulator is held up does not count as lost states.
    arguments = arguments | {"use_sim_time": "true"}
    # The plant waits for the tour too, beside policy, filter, recorder and MuJoCo's obstacle_node.
    arguments["subscribers"] = "5" if arguments["plant"] == "mujoco" else "4"
    while True:
        with demo_arm.Tour(arm, times, arguments["namespace"], "lockstep" in arguments) as tour:
            broken, bag = demo(str(name), arguments, out, tour.spin)
        print(f"\n== The targets, with {arm.load} kg that the filter was not told of")
        tour.report_pace()
        measured = arm.measure(cell, bag)
        reached = arm.report_targets(measured.get("errors", []))
        # In real time a late command makes the arm stray from the plan, which is no failure while the limits hold.
        kept = reached and not broken - LATENESS - (set() if "lockstep" in arguments else {"tracking"})
        print("\n== The least distances, by MuJoCo on the URDF's meshes")
        clear = bool(measured) and demo_arm.report_contacts(measured)
        # Only commands that were late excuse a contact.
        if (kept and clear) or "lockstep" in arguments or not (clear or broken & LATENESS):
            return 0 if kept and clear else 1
        print("\n== A servo needs each command on time. The same again in lockstep, where the plant waits for it")
        arguments["lockstep"] = "true"


def demo(name: str, arguments: dict[str, str], out: Path, wait: Callable[[float], None]) -> tuple[set[str], Path]:
    """Runs an episode, and returns the checks of the audit that failed, and the bag."""
    config = read_config(name)
    bag = out / "bags" / f"{time.strftime('%Y-%m-%d_%H%M%S')}_{arguments['namespace']}"
    bag.parent.mkdir(parents=True, exist_ok=True)
    steps = config["task.steps"]
    slowest = 20 if "lockstep" in arguments else 2  # times the episode's length
    arguments = {"config": name, **arguments, "episodes": "1", "record": str(bag)}
    run_episode(arguments, START_UP + slowest * steps * config["model.dt"], wait)

    print("\n== As seen on the topics")
    audit = ["audit", str(bag), f"--config={name}"]
    print(safeboost(*audit, f"--out={out / 'episode'}").stdout, end="")
    print(f"\nThe figures are in {out}/, and the bag is {bag}.")
    seen = json.loads(safeboost(*audit, "--json", warn=False).stdout)
    broken = {violation["check"] for violation in seen["violations"]}
    if seen["steps"] < steps / 2 and "stop" not in broken:  # ros2 launch exits with 0 even if a node fails
        raise DemoError(f"only {seen['steps']} of the episode's {steps} steps were run: see the nodes' messages above")
    if broken & LATENESS:
        print("Some messages were late, so this machine was too busy for real time.")
    return broken, bag


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plant", default="go")
    parser.add_argument("--config", default="pendulum")
    parser.add_argument("--robot", default="", help="an arm of example-robot-data, in place of the config")
    parser.add_argument("--interface", default="effort", help="the robot's")
    parser.add_argument("--lockstep", default="false", help="true, for a machine that is too busy for real time")
    parser.add_argument("--out", type=Path, default=Path("out"))
    options = parser.parse_args()

    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    os.environ["ROS_LOG_DIR"] = str(options.out.resolve() / "log")
    os.environ.setdefault("RCUTILS_CONSOLE_OUTPUT_FORMAT", "[{severity}] {name}: {message}")
    os.environ.pop("ROS_STATIC_PEERS", None)
    if options.plant == "mujoco" and "SAFEBOOST_PYTHON" in os.environ:
        os.environ["PATH"] = os.pathsep.join([str(Path(os.environ["SAFEBOOST_PYTHON"]).parent), os.environ["PATH"]])
    for number in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.default_int_handler)
    try:
        if options.plant not in ("go", "mujoco"):
            raise DemoError(f"PLANT is {options.plant!r}, but the demo runs go or mujoco: launch any other yourself")
        # A namespace of its own keeps the demo's commands away from any robot on this machine.
        arguments = {"plant": options.plant, "namespace": f"demo_{os.getpid()}"}
        if launch_file.truth(options.lockstep):
            arguments["lockstep"] = "true"
        if options.robot:
            options.out.mkdir(parents=True, exist_ok=True)
            return demo_robot(options.robot, options.interface, arguments, options.out)
        return demo_config(options.config, arguments, options.out)
    except (DemoError, launch_file.LaunchError, OSError) as error:
        print(f"safeboost: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130


if __name__ == "__main__":
    sys.exit(main())

"""Measures the nodes as processes: `latency` beside rclpy relays, or `memory` over a million ticks."""

import os
import sys
import tempfile
import time
from pathlib import Path
from typing import TYPE_CHECKING

import processes
from isolation import isolate

if TYPE_CHECKING:
    from harness import Ros

RATES = (100, 200, 500, 1000, 2000)  # Hz
EPISODES = 12
TICKS = 1_000_000
# The Go runtime's heap may swell to this between two collections.
SLACK_KIB = 4096


def latency(ros: "Ros") -> bool:
    import numpy as np
    from bench.probe import Probe

    for name in ("policy", "filter"):
        ros.start(f"{name}_node", namespace="/ours")
        ros.run([sys.executable, Path(__file__).with_name("relay.py"), name, "--ros-args", "-r", "__ns:=/relays"], name)
    probes = {name: Probe(ros.context, f"/{name}") for name in ("ours", "relays")}
    for probe in probes.values():
        probe.episode(1.0, RATES[0])  # lets discovery finish

    print(f"State to command, from one rclpy plant; {os.cpu_count()} CPUs, load {os.getloadavg()[0]:.1f}")
    print(f"{'rate (Hz)':>9} {'nodes':>7} {'p50 (us)':>9} {'p99 (us)':>9} {'missed':>8}")
    held, medians = dict.fromkeys(probes, 0), {}
    for rate in RATES:
        times: dict[str, list[float]] = {name: [] for name in probes}
        for theta in np.linspace(-2.5, 2.5, EPISODES):
            for name, probe in probes.items():  # in turn, so that both meet the same load
                times[name] += probe.episode(float(theta), rate)
        for name, seconds in times.items():
            p50, p99 = np.percentile(seconds, [50, 99], method="higher") * 1e6
            missed = float(np.mean(np.array(seconds) > 1 / rate))
            medians[name, rate] = p50
            held[name] = rate if missed < 0.001 else held[name]
            print(f"{rate:>9} {name:>7} {p50:>9.0f} {p99:>9.0f} {missed:>8.2%}")
    ratio = float(medians["ours", RATES[0]] / medians["relays", RATES[0]])
    print(f"Our median at {RATES[0]} Hz is {ratio:.2f} of the relays'.")
    for name, rate in held.items():
        print(f"Highest rate with under 0.1% missed, {name}: {f'{rate} Hz' if rate else 'none of these'}")
    return ratio <= 1


def memory(ros: "Ros") -> bool:
    from memory import resident_after

    names = ("plant_node", "policy_node", "filter_node")
    nodes = [ros.start(name, {"lockstep": True, "plant.noise": [0.002, 0.02]}) for name in names]
    print("Private resident memory in lockstep (KiB)")
    print(f"{'ticks':>9}", *(f"{name:>12}" for name in names))
    began, rows = time.monotonic(), []
    for step in range(TICKS // 5, TICKS + 1, TICKS // 5):
        rows.append(resident_after(ros, nodes, step))
        print(f"{step:>9}", *(f"{size:>12}" for size in rows[-1]))
    print(f"A tick through the three Go processes took {(time.monotonic() - began) / TICKS * 1e6:.0f} us on average.")
    return all(last - first < SLACK_KIB for first, last in zip(rows[0], rows[-1], strict=True))


def main() -> int:
    measure = {"latency": latency, "memory": memory}[sys.argv[1]]
    isolate()
    from harness import Ros  # rclpy starts threads, so it must load after isolate()

    with tempfile.TemporaryDirectory() as folder:
        os.environ["ROS_LOG_DIR"] = folder
        ros = Ros(Path(folder))
        try:
            passed = measure(ros)
            ros.processes, started = [], ros.processes  # their logs are of use only after an error
            processes.stop([process.popen for process in started])
            return 0 if passed else 1
        finally:
            ros.close()


if __name__ == "__main__":
    sys.exit(main())

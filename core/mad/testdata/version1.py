"""Prints the proposals of version1.json that file_test.go expects, from the formulas alone."""

import cmath
import json
import math
from pathlib import Path


def dot(a: list[float], b: list[float]) -> float:
    """Return the scalar product."""
    return sum(x * y for x, y in zip(a, b, strict=True))


def weigh(pairs: list[list[float]], values: list[float]) -> complex:
    """Return the product of complex weights and real values."""
    return sum((complex(*pair) * v for pair, v in zip(pairs, values, strict=True)), 0j)


def predict(theta: float, omega: float, torque: float) -> list[float]:
    """Return one Runge-Kutta step of the paper's pendulum."""
    slopes = [(0.0, 0.0)]
    for h in (0, 0.025, 0.025, 0.05):
        a, b = theta + h * slopes[-1][0], omega + h * slopes[-1][1]
        slopes.append((b, 9.81 / 0.5 * math.sin(a) + (torque - 0.02 * b) / 0.05))
    return [x + 0.05 / 6 * dot([0, 1, 2, 2, 1], [s[i] for s in slopes]) for i, x in enumerate((theta, omega))]


def main() -> None:
    """Run three steps. The sample's scales are all 1, its centres 0 and its reach 0.2."""
    policy = json.loads(Path(__file__).with_suffix(".json").read_text())
    modes, (inner, outer) = policy["modes"], policy["direction"]
    hidden = [weigh(m["in"], [0.3, 0.2, 1, 0.5, -0.2, 0, 1]) for m in modes]
    for step in range(3):
        x = [0.3 - 0.1 * step, 0.2]
        if step:
            w = [a - b for a, b in zip(x, predict(x[0] + 0.1, 0.2, 0.5), strict=True)]
            for k, m in enumerate(modes):
                eigenvalue = 0.9 * cmath.exp(0.05 * complex(-math.exp(m["log_rate"]), m["frequency"]))
                hidden[k] = eigenvalue * hidden[k] + weigh(m["disturbance"], w)
        size = math.tanh(abs(sum((complex(*m["out"][0]) * h).real for m, h in zip(modes, hidden, strict=True))))

        dx, dy = 1 + 0.5 * math.sin(x[0]), 0.5 - 0.5 * math.cos(x[0])
        far, near = math.hypot(dx, dy, 0.6), 2 * math.tanh((math.hypot(dx, dy) - 0.2146) / 0.2) - 1
        values = [*x, 3 * dx / far, -0.2, 3 * dy / far, 0, near, 1 + (math.log10(7) if step else 1) / 3]
        sums = [dot(row, values) + b for row, b in zip(inner["weights"], inner["biases"], strict=True)]
        net = dot(outer["weights"][0], [(z + math.hypot(z, 0.25)) / 2 for z in sums]) + outer["biases"][0]
        threat = math.exp(-(((math.hypot(dx - 0.6, dy) - 0.2146) / 0.3) ** 2))
        gate = 1 - (1 - threat) / (1 + 4 * dot(x, x))
        print(size * math.tanh((dot(policy["design"]["feedback"][0], x) + gate * net) / size))


main()

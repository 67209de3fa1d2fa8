"""The `safeboost` command of the Python package. It is outside the package, so that it need not load NumPy first."""

import os
import signal
import subprocess
import sys


def main() -> int:
    program = os.path.join(os.path.dirname(__file__), "safeboost", "bin", "safeboost")
    if os.name != "nt":
        signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # Python ignores it, and a program would inherit that
        os.execv(program, [program, *sys.argv[1:]])
    signal.signal(signal.SIGINT, lambda *_: None)  # the program gets Ctrl-C too, and decides
    return subprocess.call([f"{program}.exe", *sys.argv[1:]])

"""Starts and stops programs so that none outlives its starter."""

import contextlib
import ctypes
import os
import signal
import subprocess
import time
from collections.abc import Sequence
from typing import IO

PR_SET_PDEATHSIG = 1
GRACE = 10.0  # seconds in which a program may end by itself

prctl = ctypes.CDLL(None).prctl


def start(command: Sequence[str], output: IO[str] | None = None) -> subprocess.Popen[bytes]:
    """Starts a program in a process group of its own. It is interrupted if the calling thread dies."""

    def follow_parent() -> None:
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # a shell's background jobs inherit it ignored
        prctl(PR_SET_PDEATHSIG, signal.SIGINT)

    return subprocess.Popen(
        command,
        stdin=subprocess.DEVNULL,
        stdout=output,
        stderr=subprocess.STDOUT,
        start_new_session=True,
        preexec_fn=follow_parent,
    )


def stop(programs: Sequence[subprocess.Popen[bytes]]) -> None:
    """Interrupts the programs, and kills those that do not end, with all that they started."""
    for program in programs:
        program.send_signal(signal.SIGINT)
    deadline = time.monotonic() + GRACE
    for program in programs:
        try:
            program.wait(max(0, deadline - time.monotonic()))
        except subprocess.TimeoutExpired:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(program.pid, signal.SIGKILL)
            program.wait()

"""One `safeboost serve` process. cmd/safeboost/internal/serve describes its frames."""

import os
import shutil
import struct
import subprocess
import tempfile
import weakref
from pathlib import Path
from typing import IO

PROTOCOL = 1
HEADER = struct.Struct("<III")
BAD_INPUT = 2  # the command's exit status


class Error(RuntimeError):
    """Any failure of this package."""


class InputError(Error, ValueError):
    """A config or an argument was refused. The filter is as it was before the call."""


def program() -> str:
    """Returns the command that came with the package. The ROS 2 package has its own on PATH."""
    folders = os.pathsep.join([str(Path(__file__).with_name("bin")), os.environ.get("PATH", "")])
    if path := shutil.which("safeboost", path=folders):
        return os.path.abspath(path)
    raise Error("the safeboost command is neither in this package nor on PATH: install the package with pip")


class Child:
    """It ends when it is closed or collected, and by itself when this process ends, since its input then does."""

    def __init__(self, arguments: list[str], folder: str | None) -> None:
        command = [program(), "serve", f"--protocol={PROTOCOL}", *arguments]
        self._log = tempfile.TemporaryFile()  # noqa: SIM115 (a pipe that nobody reads could fill up)
        try:
            # In a group of its own, it does not get the terminal's Ctrl-C.
            self._process = subprocess.Popen(
                command,
                cwd=folder,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=self._log,
                bufsize=0,
                process_group=0,
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )
        except (OSError, ValueError) as error:
            self._log.close()
            raise Error(f"{command[0]} did not start: {error}") from error
        assert self._process.stdin and self._process.stdout
        self._requests, self._replies = self._process.stdin.fileno(), self._process.stdout.fileno()
        self.close = weakref.finalize(self, _end, self._process, self._log)

    def disown(self) -> None:
        """Closes a forked copy's ends of the pipes, and leaves the process to the original."""
        self._process.returncode = 0  # so that it is neither killed nor waited for
        self.close()

    def exchange(self, request: bytes) -> tuple[int, bytes, bytes]:
        """Sends a frame, which may be empty, and returns the next one's kind, numbers and text."""
        try:
            while request:
                request = request[os.write(self._requests, request) :]
        except OSError:
            raise self._death() from None
        frame = self._read(4096)
        while len(frame) < HEADER.size:
            frame += self._read(4096)
        kind, count, size = HEADER.unpack_from(frame)
        text = HEADER.size + 8 * count
        while len(frame) < text + size:
            frame += self._read(text + size - len(frame))
        return kind, frame[HEADER.size : text], frame[text:]

    def messages(self) -> list[str]:
        """Returns the lines of its standard error."""
        self._log.seek(0)
        return [line.removeprefix("safeboost: ") for line in self._log.read().decode(errors="replace").splitlines()]

    def _read(self, most: int) -> bytes:
        if part := os.read(self._replies, most):
            return part
        raise self._death()

    def _death(self) -> Error:
        status, lines = self._process.wait(), self.messages()
        lines = [line for line in lines if not line.startswith("warning: ")]
        if status == BAD_INPUT and len(lines) == 1:  # a panic has that status too, with a trace
            return InputError(lines[0].removeprefix("--set: "))
        how = f"was killed by signal {-status}" if status < 0 else f"ended with status {status}"
        return Error("\n".join([f"the filter's process {how}", *lines]))


def _end(process: "subprocess.Popen[bytes]", log: IO[bytes]) -> None:
    with process, log:  # closes the pipes, and waits
        process.kill()

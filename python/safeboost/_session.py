"""A filter or a task that outlives its process.

Its state is decided by the requests since the last reset. They are kept, and a new process is brought to the same state
by sending them again. That one mechanism serves pickles, copies, forks, Ctrl-C and a process that was killed.
"""

import contextlib
import enum
import json
import math
import os
import struct
import threading
import warnings
import weakref
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from safeboost._child import HEADER, Child, Error, InputError
from safeboost._problem import Problem, read_problem

Config = str | os.PathLike[str]
Overrides = Mapping[str, Any]

MAX_NUMBERS = 1 << 16  # in a request
MAX_JOURNAL = 4 << 20  # bytes
REFUSED = 1
_NUMBER = struct.Struct("<d")
_FLOAT = np.dtype("<f8")


class SafeboostWarning(UserWarning):
    """A config may not be what was meant, or the plant is not the model."""


class Request(enum.IntEnum):
    RESET = 0
    STEP = 1
    EFFORT = 2
    COMMAND = 3
    TARGET = 4
    OBSTACLES = 5
    # These two change nothing.
    START = 6
    RENDER = 7


def vector(values: ArrayLike, what: str) -> bytes:
    """Encodes a list of numbers, or a single one. The command checks how many there are, and that they are finite."""
    try:
        array = np.asarray(values)
    except (TypeError, ValueError, RuntimeError) as error:
        raise InputError(f"{what} must be a list of real numbers: {error}") from error
    if array.dtype is not _FLOAT:
        if array.dtype.kind not in "fiu":
            raise InputError(f"{what} is {values!r:.80}, but must be a list of real numbers")
        array = array.astype(_FLOAT)
    if array.ndim > 1:
        raise InputError(f"{what} has the shape {array.shape}, but must have one dimension")
    return array.tobytes()


def counted(values: ArrayLike, what: str) -> bytes:
    """Encodes a list that others follow."""
    numbers = vector(values, what)
    return _NUMBER.pack(len(numbers) // 8) + numbers


def _yaml(key: str, value: Any) -> str:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return "[" + ", ".join(_yaml(key, item) for item in value) + "]"
    if isinstance(value, float) and not math.isfinite(value):
        return str(value).replace("inf", ".inf").replace("nan", ".nan")
    if isinstance(value, os.PathLike):
        value = os.fspath(value)
    if not isinstance(value, str | int | float):
        raise InputError(f"{key} is {value!r:.80}, but must be a number, a boolean, a string or a list of them")
    return json.dumps(value, ensure_ascii=False)


def _sets(overrides: Overrides, prefix: str = "") -> Iterator[str]:
    if not isinstance(overrides, Mapping):
        raise InputError(f"overrides is {overrides!r:.80}, but must be a dict such as {{'filter.horizon': 30}}")
    for name, value in overrides.items():
        key = f"{prefix}{name}"
        yield from _sets(value, f"{key}.") if isinstance(value, Mapping) else [f"--set={key}={_yaml(key, value)}"]


class Session:
    """Threads may share one: calls take turns."""

    def __init__(self, what: str, config: Config, overrides: Overrides | None, namespace: str) -> None:
        if not isinstance(config, str | os.PathLike):
            raise InputError(f"the config is {config!r:.80}, but must be a name or a path: keys go into overrides")
        sets = _sets({} if overrides is None else overrides)
        self._arguments = [what, f"--config={os.fspath(config)}", f"--namespace={namespace}", *sets]
        self._folder = ""
        with contextlib.suppress(FileNotFoundError):
            self._folder = os.getcwd()
        # The journal is None once it has grown too long. The reply is that to its last request.
        self._journal: bytearray | None = bytearray()
        self._reply = (b"", b"")
        self._closed = False
        self._attach()
        child, self.problem = self._start()
        self._current = True
        for message in child.messages():
            warnings.warn(message.removeprefix("warning: "), SafeboostWarning, stacklevel=3)

    def _attach(self) -> None:
        self._lock = threading.Lock()
        self._child: Child | None = None
        # Whether the child has had exactly the journal's requests.
        self._current = False
        _sessions.add(self)

    def __getstate__(self) -> dict[str, Any]:
        with self._lock:
            state = {key: value for key, value in vars(self).items() if key not in ("_lock", "_child", "_current")}
            return state | {"_journal": None if self._journal is None else self._journal.copy()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._attach()

    def ask(self, kind: Request, numbers: bytes = b"") -> tuple[bytes, bytes]:
        """Returns the reply's numbers and text. A call that is refused, or interrupted as it waits, has no effect."""
        if len(numbers) > 8 * MAX_NUMBERS:
            raise InputError(f"the call has {len(numbers) // 8} numbers, but may have {MAX_NUMBERS}")
        request = HEADER.pack(kind, len(numbers) // 8, 0) + numbers
        with self._lock:
            try:
                current, self._current = self._current, False
                if not current:
                    self._revive(replay=kind != Request.RESET)
                assert self._child
                verdict, numbers, text = self._child.exchange(request)
                if verdict != REFUSED and kind < Request.START:
                    self._record(kind, request, (numbers, text))
                self._current = current or verdict != REFUSED
            except BaseException:  # a reply may still be on its way
                self._stop()
                raise
        if verdict == REFUSED:
            raise InputError(text.decode(errors="replace"))
        return numbers, text

    def close(self) -> None:
        with self._lock:
            self._closed = True
            self._stop()

    def _record(self, kind: Request, request: bytes, reply: tuple[bytes, bytes]) -> None:
        if kind == Request.RESET:
            self._journal = bytearray(request)
        elif self._journal is not None and len(self._journal) < MAX_JOURNAL:
            self._journal += request
        else:
            self._journal = None
        self._reply = reply

    def _start(self) -> tuple[Child, Problem]:
        # Paths count from the first working directory. On another machine, that may not exist.
        self._child = Child(self._arguments, self._folder if os.path.isdir(self._folder) else None)
        try:
            _, numbers, text = self._child.exchange(b"")
        except BaseException:
            self._stop()
            raise
        return self._child, read_problem(np.frombuffer(numbers, _FLOAT), text)

    def _revive(self, replay: bool) -> None:
        """Starts a process, and with replay brings it up to date."""
        if self._closed:
            raise Error("it has been closed")
        if replay and self._journal is None:
            raise Error("the episode is too long for a new process to take up: call reset()")
        self._stop()
        child, problem = self._start()
        if problem.digest != self.problem.digest:
            raise Error("the config, its URDF or a mesh is no longer what it was when this was made")
        if replay:
            journal, begin, reply = bytes(self._journal or b""), 0, self._reply
            while begin < len(journal):
                end = begin + HEADER.size + 8 * HEADER.unpack_from(journal, begin)[1]
                begin, reply = end, child.exchange(journal[begin:end])[1:]
            if reply != self._reply:
                raise Error("the episode went differently in a new process, as on another processor: call reset()")

    def _stop(self) -> None:
        child, self._child, self._current = self._child, None, False
        if child:
            child.close()


_sessions: "weakref.WeakSet[Session]" = weakref.WeakSet()


def _after_fork() -> None:
    """Two processes on one pipe would read each other's replies, so each copy starts a child of its own."""
    for session in list(_sessions):
        if session._child:
            session._child.disown()
        session._attach()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)

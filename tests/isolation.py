"""Keeps the tests' ROS traffic away from any network, and from any other ROS program on this machine."""

import ctypes
import fcntl
import os
import socket
import struct
from pathlib import Path

CLONE_NEWNS, CLONE_NEWUSER, CLONE_NEWNET = 0x20000, 0x10000000, 0x40000000
MS_REC, MS_PRIVATE = 0x4000, 0x40000
SIOCSIFFLAGS, IFF_UP = 0x8914, 0x1
# Fast DDS 2 reads the first, and Fast DDS 3 the second.
PROFILE_VARIABLES = ("FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE")

libc = ctypes.CDLL(None, use_errno=True)


def isolate() -> bool:
    """Moves this process into a network that has only loopback, and reports whether that was permitted.

    It must run before any thread starts. Child processes inherit the result.
    """
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    for name in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER"):
        os.environ.pop(name, None)
    # Without a namespace, a domain of our own is the next best thing.
    os.environ["ROS_DOMAIN_ID"] = str(50 + os.getpid() % 50)

    if not permitted():
        return False
    enter_namespaces()
    return True


def permitted() -> bool:
    """Tries in a child, since some systems let a process enter the namespaces but not set them up."""
    child = os.fork()
    if child == 0:
        try:
            enter_namespaces()
        except OSError:
            os._exit(1)
        os._exit(0)
    return os.waitpid(child, 0)[1] == 0


def enter_namespaces() -> None:
    user, group = os.geteuid(), os.getegid()
    check(libc.unshare(CLONE_NEWNET | CLONE_NEWNS | (CLONE_NEWUSER if user != 0 else 0)))
    if user != 0:
        Path("/proc/self/setgroups").write_text("deny")
        Path("/proc/self/uid_map").write_text(f"0 {user} 1")
        Path("/proc/self/gid_map").write_text(f"0 {group} 1")
    with socket.socket() as handle:
        fcntl.ioctl(handle, SIOCSIFFLAGS, struct.pack("16sH22x", b"lo", IFF_UP))
    # Fast DDS also talks through /dev/shm, which a network namespace does not separate.
    check(libc.mount(None, b"/", None, ctypes.c_ulong(MS_REC | MS_PRIVATE), None))
    check(libc.mount(b"tmpfs", b"/dev/shm", b"tmpfs", ctypes.c_ulong(0), None))


def check(result: int) -> None:
    if result != 0:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))

"""Two network namespaces joined by a virtual cable, and by nothing else."""

import fcntl
import os
import socket
import struct
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from harness import until
from isolation import CLONE_NEWNET, IFF_UP, SIOCSIFFLAGS, check, libc

SIOCGIFFLAGS, SIOCSIFADDR, IFF_RUNNING = 0x8913, 0x8916, 0x40
RTM_NEWLINK, REQUEST_ACK_CREATE = 16, 0x405
IFLA_IFNAME, IFLA_LINKINFO, IFLA_NET_NS_FD, INFO_KIND, INFO_DATA, VETH_PEER = 3, 18, 28, 1, 2, 1
CABLE = b"cable"


class Host(ThreadPoolExecutor):
    """A thread in a network namespace of its own. The processes that it starts are in there too."""

    def __init__(self) -> None:
        super().__init__(max_workers=1)
        self.submit(lambda: check(libc.unshare(CLONE_NEWNET))).result()

    def received_bytes(self) -> int:
        table = self.submit(Path("/proc/thread-self/net/dev").read_text).result()
        return int(table.split(CABLE.decode() + ":")[1].split()[0])


def connect(one: Host, other: Host) -> None:
    far_end = other.submit(os.open, "/proc/thread-self/ns/net", os.O_RDONLY).result()
    one.submit(make_cable, far_end).result()
    os.close(far_end)
    one.submit(plug_in, "192.0.2.1").result()
    other.submit(plug_in, "192.0.2.2").result()
    # The kernel reports the carrier a little later, and Fast DDS looks only once.
    until(lambda: one.submit(has_carrier).result() and other.submit(has_carrier).result(), "the cable")


def has_carrier() -> bool:
    with socket.socket() as handle:
        (flags,) = struct.unpack("16xH22x", fcntl.ioctl(handle, SIOCGIFFLAGS, struct.pack("16s24x", CABLE)))
    return bool(flags & IFF_RUNNING)


def attribute(kind: int, payload: bytes) -> bytes:
    return struct.pack("HH", 4 + len(payload), kind) + payload + bytes(-len(payload) % 4)


def make_cable(far_end: int) -> None:
    """Does by netlink what `ip link add type veth` does, since iproute2 may be missing."""
    link = bytes(16) + attribute(IFLA_IFNAME, CABLE + b"\0")
    peer = attribute(VETH_PEER, link + attribute(IFLA_NET_NS_FD, struct.pack("I", far_end)))
    request = link + attribute(IFLA_LINKINFO, attribute(INFO_KIND, b"veth") + attribute(INFO_DATA, peer))
    with socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, socket.NETLINK_ROUTE) as kernel:
        kernel.send(struct.pack("IHHII", 16 + len(request), RTM_NEWLINK, REQUEST_ACK_CREATE, 1, 0) + request)
        (result,) = struct.unpack_from("i", kernel.recv(4096), 16)
    if result != 0:
        raise OSError(-result, os.strerror(-result))


def plug_in(address: str) -> None:
    with socket.socket() as handle:
        fcntl.ioctl(handle, SIOCSIFADDR, struct.pack("16sH2x4s16x", CABLE, socket.AF_INET, socket.inet_aton(address)))
        for name in (b"lo", CABLE):
            fcntl.ioctl(handle, SIOCSIFFLAGS, struct.pack("16sH22x", name, IFF_UP))

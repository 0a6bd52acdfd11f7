"""Two hosts on one machine, joined by a link whose delay and rate can be set. It needs root, and Linux.

Each host is a network namespace of its own with a TUN device, and a thread carries the packets between the two. That
needs no traffic control in the kernel, and nothing outside the namespaces is changed.
"""

import collections
import ctypes
import fcntl
import os
import select
import struct
import subprocess
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from scaling_runs.overlap import Network

ADDRESSES = ("10.0.0.1", "10.0.0.2")
LARGEST_PACKET = 65000
# These come from <sched.h> and <linux/if_tun.h>.
CLONE_NEWNET = 0x40000000
TUNSETIFF = 0x400454CA
IFF_TUN_NO_PI = 0x1001


class Link:
    """Each direction delays a packet by the latency, and carries no more than the bandwidth."""

    def __init__(self, ends: list[int]) -> None:
        self.network = Network(0, float("inf"))
        threading.Thread(target=self._run, args=(ends,), daemon=True).start()

    def _run(self, ends: list[int]) -> None:
        # The second device goes with its host, and that ends the link.
        with suppress(OSError):
            self._carry(ends)

    def _carry(self, ends: list[int]) -> None:
        queues: dict[int, collections.deque[tuple[float, bytes]]] = {end: collections.deque() for end in ends}
        free_at = dict.fromkeys(ends, 0.0)
        while True:
            waits = [max(queue[0][0] - time.monotonic(), 0) for queue in queues.values() if queue]
            for end in select.select(ends, [], [], min(waits, default=None))[0]:
                packet = os.read(end, LARGEST_PACKET)
                free_at[end] = max(free_at[end], time.monotonic()) + len(packet) / self.network.bandwidth
                queues[end].append((free_at[end] + self.network.latency, packet))
            for queue, other_end in zip(queues.values(), reversed(ends), strict=True):
                while queue and queue[0][0] <= time.monotonic():
                    os.write(other_end, queue.popleft()[1])


@contextmanager
def two_hosts(scratch: Path) -> Iterator[tuple[Link, str]]:
    """Moves this process to the first host for good. Gives the link, and an Open MPI launcher for both hosts."""
    if ctypes.CDLL(None, use_errno=True).unshare(CLONE_NEWNET) != 0:
        raise OSError(ctypes.get_errno(), "cannot make a network namespace; run this part as root")
    ends = [_open_tun(f"link{host}") for host in range(2)]
    hold = ["unshare", "--net", "--uts", "sh", "-c", "hostname second && echo && read -r _"]
    # The second host lasts until its input is closed.
    with subprocess.Popen(hold, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as second:
        assert second.stdout is not None
        second.stdout.readline()
        enter = f"nsenter --target {second.pid} --net --uts"
        subprocess.run(["ip", "link", "set", "link1", "netns", str(second.pid)], check=True)
        for host, prefix in enumerate(["", enter]):
            for setting in (
                "link set lo up",
                f"address add {ADDRESSES[host]}/24 dev link{host}",
                f"link set link{host} up mtu {LARGEST_PACKET}",
            ):
                subprocess.run(f"{prefix} ip {setting}".split(), check=True)
        agent = scratch.resolve() / "enter-second-host"
        agent.write_text(f'#!/bin/sh\nshift\nexec {enter} sh -c "$*"\n')
        agent.chmod(0o755)
        options = f"--mca plm_rsh_agent {agent} --mca pml ob1 --mca btl tcp,self --bind-to none"
        yield Link(ends), f"mpirun --host {','.join(ADDRESSES)} {options}"


def _open_tun(name: str) -> int:
    device = os.open("/dev/net/tun", os.O_RDWR)
    fcntl.ioctl(device, TUNSETIFF, struct.pack("16sH22x", name.encode(), IFF_TUN_NO_PI))
    return device

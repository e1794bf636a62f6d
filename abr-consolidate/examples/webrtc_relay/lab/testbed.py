"""A small network for the tests and the benchmark.

The relays run in the namespace that `lab/run` makes. Each aiortc peer has one of its own, joined to the first
by a veth pair whose rate can be cut. A browser may run in either kind.
"""

import json
import subprocess
import sys
import threading
import time
import urllib.request
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

LAB = Path(__file__).parent
RELAY = LAB.parent / "target" / "debug" / "webrtc-relay"
RELAY_IP = "10.77.0.1"
CUT_RATE = 400_000


def run(command: str) -> str:
    return subprocess.run(command.split(), check=True, stdout=subprocess.PIPE, text=True).stdout


def wait_for(what: str, seconds: float, condition: Callable[[], object]) -> None:
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError(f"not within {seconds} s: {what}")
        time.sleep(0.05)


class Process:
    """A running program, and the words of each line that it has printed."""

    def __init__(self, command: list[str]) -> None:
        self.lines: list[list[str]] = []
        self.child = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
        threading.Thread(target=self._read, daemon=True).start()

    def _read(self) -> None:
        for line in self.child.stdout or ():
            self.lines.append(line.split())

    def kill(self) -> None:
        """Ends the program with no chance to say goodbye."""
        self.child.kill()
        self.child.wait()


@dataclass
class Relay:
    address: str
    process: Process

    def status(self) -> dict[str, Any]:
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        try:
            with opener.open(f"http://{self.address}/status", timeout=5) as response:
                return dict(json.load(response))
        except OSError:
            return {}

    def limiting_viewers(self) -> list[str]:
        return [viewer["name"] for viewer in self.status()["viewers"] if viewer["limits"]]

    def rates(self, kind: str, since: float = 0) -> list[tuple[float, int]]:
        """The Unix time and bit rate of each message that is logged as `report` or as `sent`."""
        logged = [(int(ms) / 1000, int(rate)) for ms, what, _, rate in self.process.lines if what == kind]
        return [(at, rate) for at, rate in logged if at >= since]


@dataclass
class Link:
    """The link to a namespace of the same name."""

    name: str

    def behind(self, *command: str) -> list[str]:
        """A command that runs the given one at the far end."""
        return ["ip", "netns", "exec", self.name, *command]

    def cut(self) -> None:
        """Slows the link towards the far end. A much longer queue would make estimators too slow."""
        run(f"tc qdisc add dev {self.name} root tbf rate {CUT_RATE}bit burst 4000 latency 500ms")

    def lose_packets(self) -> None:
        """Loses every 16th RTP packet towards the far end. It avoids netem, which some kernels lack."""
        # Byte 31 ends the sequence number. Loopback discards a packet that is addressed to another link.
        every_16th = "u32 match ip protocol 17 0xff match u8 0 0x0f at 31"
        discard = "action mirred egress redirect dev lo"
        run(f"tc qdisc add dev {self.name} clsact")
        run(f"tc filter add dev {self.name} egress protocol ip {every_16th} {discard}")

    def unplug(self) -> None:
        run(f"ip link set {self.name} down")

    def dropped_packets(self) -> int:
        return int(json.loads(run(f"tc -json -statistics qdisc show dev {self.name}"))[0]["drops"])


@dataclass
class Peer:
    link: Link
    process: Process

    def per_second(self, seconds: float) -> float:
        """A publisher's bits or a viewer's frames per second, over the last so many seconds."""
        start = time.time() - seconds
        totals = [(float(at), int(total)) for at, total in self.process.lines]
        before = max((total for at, total in totals if at <= start), default=0)
        return (totals[-1][1] - before) / seconds if totals else 0


class Testbed(ExitStack):
    """On leaving its `with` block, it ends all that it started."""

    __test__ = False

    def __init__(self) -> None:
        super().__init__()
        if any(link.get("ifname", "lo") != "lo" for link in json.loads(run("ip -json link show up"))):
            raise RuntimeError("this is a real network; use lab/run, which makes one with no route out")
        self.links = 0
        run("ip link set lo up")
        # Chromium and aiortc ignore loopback, so the relays' address needs a link of its own.
        self.add_link()

    def add_link(self) -> Link:
        """Makes a namespace and a link to it."""
        name, subnet = f"lab{self.links}", f"10.77.{self.links}"
        self.links += 1
        run(f"ip netns add {name}")
        self.callback(run, f"ip netns delete {name}")
        run(f"ip link add {name} type veth peer name uplink netns {name}")
        self.callback(run, f"ip link delete {name}")
        for prefix, link, host in (("ip", name, 1), (f"ip -netns {name}", "uplink", 2)):
            run(f"{prefix} address add {subnet}.{host}/24 dev {link}")
            run(f"{prefix} link set {link} up")
        run(f"ip -netns {name} route add {RELAY_IP} via {subnet}.1")
        return Link(name)

    def _start(self, command: list[str]) -> Process:
        process = Process(command)
        self.callback(process.kill)
        return process

    def relay(self, port: int | None, *options: str) -> Relay:
        """Starts a relay on this port, or with no port at its default address."""
        address = f"{RELAY_IP}:{port}" if port else "127.0.0.1:8080"
        listen = ["--listen", address] if port else []
        relay = Relay(address, self._start([str(RELAY), "--log", *listen, *options]))
        wait_for("the relay starts", 10, relay.status)
        return relay

    def peer(self, role: str, relay: Relay, name: str) -> Peer:
        """Starts an aiortc peer whose role is `publish` or `view`."""
        link = self.add_link()
        command = link.behind(sys.executable, str(LAB / "peer.py"), role, relay.address, name)
        return Peer(link, self._start(command))


@dataclass
class Chain:
    """A publisher and two relays. One viewer is at the first relay, and two are at the second."""

    publisher: Peer
    first: Relay
    second: Relay
    others: list[Peer]
    #: The viewer at the second relay whose link is to be cut. Its name is `slow`.
    slow: Peer


def start_chain(testbed: Testbed, rule: str = "merger", gap: float = 0) -> Chain:
    """Starts the relays `gap` seconds apart, and returns once the video runs at well over the cut rate."""
    first = testbed.relay(8001, "--rule", rule)
    time.sleep(gap)
    second = testbed.relay(8002, "--rule", rule, "--upstream", first.address)
    others = [testbed.peer("view", first, "near"), testbed.peer("view", second, "far")]
    chain = Chain(
        testbed.peer("publish", first, "publisher"),
        first,
        second,
        others,
        testbed.peer("view", second, "slow"),
    )

    def is_at_speed() -> bool:
        reports = [viewer["rate"] or 0 for relay in (first, second) for viewer in relay.status()["viewers"]]
        return len(reports) == 4 and min(*reports, chain.publisher.per_second(1)) > 2 * CUT_RATE

    wait_for("every viewer reports, and the publisher sends, over twice the cut rate", 90, is_at_speed)
    return chain

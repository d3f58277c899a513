"""Starts each server in turn, and takes the selected rows from it."""
import contextlib
import functools
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

from lab import CLIENT_V4, LINK, LOCAL_ROOT, RESOLVER_V4, Rootward
from lab.load import Generator, Reflector, memif
from lab.rootward import Config, merge

from .peers import ENCRYPTING_PEERS, PEERS, Peer
from .rows import OURS, REFLECTOR, ROWS, Results, best_peer
from .session import Figure, Session, Timing
from .testbed import Testbed

# In the order in which they are taken: cold rows first, and memory before other names add to it.
Steps = dict[str, Callable[[Session], Figure]]

ON_VETH: Steps = {"misses": Session.misses, "hits": Session.hits, "resident": Session.resident,
                  "dnsperf": Session.dnsperf, "signed": Session.signed, "mix": Session.mix}
ENCRYPTED: Steps = {"dot": lambda session: session.dnsperf("dot"),
                    "doh": lambda session: session.dnsperf("doh")}
MEMIF_HITS: Steps = {"memif": Session.hits, "memif-1m": lambda session: session.hits(1_000_000)}
IN_128_MIB: Steps = {**MEMIF_HITS, "kept-128": lambda session: session.kept(1_000_000),
                     "resident-128": lambda session: session.resident(1_000_000)}
IN_32_MIB: Steps = {"kept-32": lambda session: session.kept(250_000),
                    "resident-32": lambda session: session.resident(250_000)}

NEED_A_MILLION = {"memif-1m", "kept-128", "resident-128", "mix"}
NEED_SIGNED = {"signed", "mix"}
LATENCY_RATE_WITHOUT_PEERS = 50_000


class Run:
    def __init__(self, testbed: Testbed, rows: list[str], timing: Timing, config: Config) -> None:
        self.testbed, self.lab, self.timing, self.config = testbed, testbed.lab, timing, config
        self.results: Results = {row: {} for row in ROWS if row in rows}
        self.latency_rate = LATENCY_RATE_WITHOUT_PEERS

    def measure(self, servers: list[str]) -> None:
        self._measure_peers([name for name in PEERS if name in servers])
        self._measure_encrypting_peers([name for name in ENCRYPTING_PEERS if name in servers])
        if REFLECTOR in servers:
            self._measure_reflector({"hits": Session.hits}, None)
            self._measure_reflector(MEMIF_HITS, self._new_socket())
        if OURS in servers:
            port = {"interface": LINK, "driver": "af_xdp"}
            self._measure_ours({**ON_VETH, "latency": self._latency}, {"ports": [port]}, 256)
            self._measure_ours({"sockets": Session.hits}, {"io": "sockets"}, 256)
            self._measure_ours(ENCRYPTED, {"io": "sockets"}, 256, keys=self._encrypting_keys())
            for steps, mib in ((IN_128_MIB, 128), (IN_32_MIB, 32)):
                socket = self._new_socket()
                self._measure_ours(steps, {"ports": [{"device": memif(socket, "server")}]}, mib,
                                   socket)

    def _new_socket(self) -> Path:
        return self.lab.sandbox.new_folder("memif") / "socket"

    def _latency(self, session: Session) -> Figure:
        return session.latency(self.latency_rate)

    def _wants(self, steps: Steps) -> bool:
        return any(row in self.results for row in steps)

    def _take(self, server: str, session: Session, steps: Steps) -> None:
        for row, step in steps.items():
            if row in self.results:
                figure = self.results[row][server] = step(session)
                print(f"{server:10} {row:13} {figure.value:12,.0f} {ROWS[row].unit}",
                      *figure.faults, sep="; ", file=sys.stderr)

    @functools.cached_property
    def _veth_generator(self) -> Generator:
        generator = Generator(self.lab.client, interface=LINK, source=CLIENT_V4)
        self.lab.on_close(generator.process.kill)
        return generator

    @contextlib.contextmanager
    def _generator(self, socket: Path | None, stop: Callable[[], object]) -> Iterator[Generator]:
        """Stops the server before a memif client leaves it."""
        generator = (Generator(self.lab.client, device=memif(socket, "client"), source=CLIENT_V4)
                     if socket else self._veth_generator)
        yield generator
        stop()
        if socket:
            generator.close()

    def _measure_peers(self, names: list[str]) -> None:
        """The latency row comes last, as its rate depends on the hits of every peer."""
        if not self._wants({**ON_VETH, "sockets": Session.hits, "latency": Session.hits}):
            return
        waiting, top_rates = [], {}
        for name in names:
            peer = Peer(self.testbed, name)
            session = Session(self.testbed, self._veth_generator, self.timing, peer.address,
                              peer.process.pid)
            self._take(name, session, ON_VETH)
            if "sockets" in self.results or "latency" in self.results:
                top_rates[name] = self.results.get("hits", {}).get(name) or session.hits()
            peer.freeze()
            waiting.append((peer, session))
        if "sockets" in self.results:
            self.results["sockets"].update(top_rates)
        if best := best_peer(ROWS["hits"], top_rates):
            self.latency_rate = max(int(best.value / 2), 1)
        for peer, session in waiting:
            peer.thaw()
            self._take(peer.name, session, {"latency": self._latency})
            peer.close()

    def _measure_encrypting_peers(self, names: list[str]) -> None:
        """In processes of their own, so that TLS weighs on no other row."""
        for name in names if self._wants(ENCRYPTED) else []:
            peer = Peer(self.testbed, name, encrypts=True)
            self._take(name, Session(self.testbed, self._veth_generator, self.timing, peer.address,
                                     peer.process.pid), ENCRYPTED)
            peer.close()

    def _encrypting_keys(self) -> Config:
        certificate = self.testbed.certificate
        return {"tls": {"listen": [RESOLVER_V4], "certificate": str(certificate),
                        "key": str(certificate.with_suffix(".key"))},
                "https": {"listen": [RESOLVER_V4]}}

    def _measure_reflector(self, steps: Steps, socket: Path | None) -> None:
        if not self._wants(steps):
            return
        port = {"device": memif(socket, "server")} if socket else {"interface": LINK}
        with self.testbed.on_server_core():
            reflector = Reflector(self.lab.resolver, source=RESOLVER_V4, **port)
        with self._generator(socket, reflector.close) as generator:
            self._take(REFLECTOR, Session(self.testbed, generator, self.timing, RESOLVER_V4,
                                          reflector.process.pid, echo=True), steps)

    def _measure_ours(self, steps: Steps, dataplane: Config, cache_mib: int,
                      socket: Path | None = None, keys: Config | None = None) -> None:
        if not self._wants(steps):
            return
        config = {**LOCAL_ROOT, "dataplane": dataplane, "cache": {"size": f"{cache_mib}MiB"},
                  "resolver": {"ipv6": False}, **(keys or {})}
        with self.testbed.on_server_core():
            resolver = Rootward(self.lab, merge(config, self.config)).start()
        assert resolver.process
        print(f"{OURS:10} pid {resolver.process.pid}", file=sys.stderr)
        with self._generator(socket, resolver.stop) as generator:
            self._take(OURS, Session(self.testbed, generator, self.timing, RESOLVER_V4,
                                     resolver.process.pid), steps)

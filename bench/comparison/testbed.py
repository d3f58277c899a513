"""The sealed network of a run: the servers on one core, and all else on another."""
import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

from lab import Lab, Zone
from lab.nsd import Nsd
from lab.sources import CertificateAuthority
from lab.zones import LEAF_RECORDS

from . import zones

# NSD has a link of its own, so that upstream traffic does not pay for the generator's XDP filter.
UPLINK = "up0"
UPLINK_NEAR, UPLINK_FAR = "198.51.100.253", "198.51.100.254"
ZONE_LOAD_SECONDS = 120


class Testbed:
    """Every process that is started outside on_server_core() inherits the generator's core."""

    def __init__(self, cleanup: contextlib.ExitStack, cores: tuple[int, int],
                 store: zones.ZoneStore, plain_names: int, with_signed: bool) -> None:
        self.server_core, self.generator_core = cores
        self.plain_names = plain_names
        files = {zones.PLAIN: store.plain(plain_names)}
        parent = [LEAF_RECORDS, *zones.delegation(zones.PLAIN)]
        if with_signed:
            files[zones.SIGNED], ds = store.signed()
            parent += [*zones.delegation(zones.SIGNED), ds]
        os.sched_setaffinity(0, {self.generator_core})
        self.lab = cleanup.enter_context(Lab([Zone("example.com", "\n".join(parent))], wired=True))
        self.certificate = CertificateAuthority(self.lab.sandbox).issue("dns.example.com")
        self._add_uplink()
        nsd = Nsd(self.lab.client, [zones.SERVER])
        nsd.zones.update(files)
        nsd.start(wait=False)
        nsd.wait_until_ready(ZONE_LOAD_SECONDS)

    def _add_uplink(self) -> None:
        near, far = self.lab.resolver, self.lab.client
        near.ip(f"link add {UPLINK} type veth peer name {UPLINK} netns {far.pid}")
        for end, address in ((near, UPLINK_NEAR), (far, UPLINK_FAR)):
            end.ip(f"address add {address}/30 dev {UPLINK}", f"link set {UPLINK} up")
        near.ip(f"route add {zones.SERVER} via {UPLINK_FAR}")

    @contextlib.contextmanager
    def on_server_core(self) -> Iterator[None]:
        os.sched_setaffinity(0, {self.server_core})
        try:
            yield
        finally:
            os.sched_setaffinity(0, {self.generator_core})

    def upstream_queries(self) -> int:
        """The datagrams that sockets on the client's side have read. The generator has none."""
        return self._client_counter("Udp:", "InDatagrams")

    def upstream_segments(self) -> int:
        """A server may turn to TCP. Not every segment is a query."""
        return self._client_counter("Tcp:", "InSegs")

    def _client_counter(self, protocol: str, name: str) -> int:
        lines = Path(f"/proc/{self.lab.client.pid}/net/snmp").read_text().splitlines()
        names, counts = (line.split() for line in lines if line.startswith(protocol))
        return int(counts[names.index(name)])

    def is_confined(self, pid: int) -> bool:
        cores: set[int] = set()
        for task in Path(f"/proc/{pid}/task").iterdir():
            with contextlib.suppress(ProcessLookupError):  # a thread may end meanwhile
                cores |= os.sched_getaffinity(int(task.name))
        return cores == {self.server_core}

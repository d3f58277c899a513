"""The root, the TLDs and the leaf zones, each level on its own NSD."""
import itertools
from collections.abc import Iterable, Sequence
from pathlib import Path

from .namespace import Namespace
from .nsd import Nsd
from .zones import Signer, Zone, absolute, address_record, beneath, is_within

# Each level has two hosts, from this number on, with an IPv4 and an IPv6 address each.
FIRST_HOST = {"root": 1, "tld": 11, "leaf": 21}


def host_addresses(number: int) -> list[str]:
    return [f"192.0.2.{number}", f"2001:db8:a::{number}"]


class Internet:
    """Derives delegations, glue and DS records from the set of zones, and keeps them served."""

    def __init__(self, namespace: Namespace, zones: Iterable[Zone]) -> None:
        self.signer = Signer(namespace.sandbox)
        self.servers = {level: Nsd(namespace, host_addresses(first) + host_addresses(first + 1))
                        for level, first in FIRST_HOST.items()}
        self.zones = {zone.name: zone for zone in zones}
        self._folder = namespace.sandbox.new_folder("zones")
        self._foreign: dict[str, list[str]] = {}
        self._texts: dict[str, tuple[str, str]] = {}
        self._write_changed_zones()
        self._start(self.servers.values())

    def publish(self, *zones: Zone) -> None:
        """Adds or replaces zones, and restarts the running servers whose data changed."""
        self.zones.update({zone.name: zone for zone in zones})
        stale = [server for server in self._write_changed_zones() if server.running]
        for server in stale:
            server.stop()
        self._start(stale)

    def delegate(self, name: str, *addresses: str, nameservers: Sequence[str] = ()) -> None:
        """An insecure delegation: to ns1, ns2... with one address each, and to glueless names."""
        name = absolute(name)
        glued = {beneath(f"ns{number}", name): address
                 for number, address in enumerate(addresses, 1)}
        self._foreign[name] = [f"{name} NS {absolute(host)}" for host in [*glued, *nameservers]]
        self._foreign[name] += [address_record(*pair) for pair in glued.items()]
        self.publish()

    def zone_file(self, name: str) -> Path:
        """The zone as it is served, signatures included."""
        return self._folder / f"{absolute(name)}zone".lstrip(".").replace("/", "_")

    @staticmethod
    def _start(servers: Iterable[Nsd]) -> None:
        for server in servers:
            server.start(wait=False)
        for server in servers:
            server.wait_until_ready()

    def _write_changed_zones(self) -> set[Nsd]:
        changed = set()
        for zone in self.zones.values():
            text, target = self._text(zone), self.zone_file(zone.name)
            if self._texts.get(zone.name) == (text, repr(zone)):
                continue
            self._texts[zone.name] = (text, repr(zone))
            target.write_text(text)
            if zone.signed:
                self.signer.sign(zone, target.replace(f"{target}.unsigned"), target)
            self.servers[zone.server].zones[zone.name] = target
            changed.add(self.servers[zone.server])
        return changed

    def _parent(self, name: str) -> str | None:
        above = [other for other in self.zones if other != name and is_within(name, other)]
        return max(above, key=len) if above else None

    def _nameservers(self, zone: Zone, within: Zone) -> list[str]:
        """A zone's NS set, with those of its addresses that `within` may hold."""
        lines = [f"{zone.name} NS {host}" for host in zone.nameservers]
        for host, step in zip(zone.nameservers, itertools.cycle((0, 1))):
            if is_within(host, within.name):
                lines += [address_record(host, address)
                          for address in host_addresses(FIRST_HOST[zone.server] + step)]
        return lines

    def _text(self, zone: Zone) -> str:
        lines = self._nameservers(zone, zone)
        for child in self.zones.values():
            if self._parent(child.name) == zone.name:
                lines += self._nameservers(child, zone)
                if zone.signed and child.signed:
                    lines.append(self.signer.ds(child))
        for name, delegation in self._foreign.items():
            if self._parent(name) == zone.name:
                lines += delegation
        soa = f"@ SOA {zone.nameservers[0]} hostmaster {zone.serial} {zone.timers}"
        own = [line.strip() for line in zone.records.splitlines() if line.strip()]
        return "\n".join([f"$ORIGIN {zone.name}", f"$TTL {zone.ttl}", soa,
                          *dict.fromkeys(lines), *own, ""])

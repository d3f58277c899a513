"""The lab's zones, and their signing with the ldns tools."""
import time
from dataclasses import dataclass
from pathlib import Path

from .namespace import Sandbox

DAY = 86400


@dataclass
class Zone:
    """Zone text without its SOA, its NS set and its delegations, which the lab adds."""

    name: str
    records: str = ""
    signed: bool = True
    server: str = "leaf"  # the NSD that serves it: root, tld or leaf
    nameservers: tuple[str, ...] = ()  # full names; ns1 and ns2 within the zone by default
    ttl: int = 3600
    serial: int = 1
    timers: str = "1800 900 604800 300"  # the SOA's refresh, retry, expire and minimum
    algorithm: str = "ECDSAP256SHA256"
    sign_options: tuple[str, ...] = ()  # for ldns-signzone

    def __post_init__(self) -> None:
        self.name = absolute(self.name)
        self.nameservers = self.nameservers or (beneath("ns1", self.name),
                                                beneath("ns2", self.name))


def absolute(name: str) -> str:
    return name.lower().rstrip(".") + "."


def beneath(label: str, zone: str) -> str:
    return absolute(f"{label}.{zone}")


def is_within(name: str, zone: str) -> bool:
    return zone in (".", name) or name.endswith("." + zone)


def address_record(name: str, address: str) -> str:
    return f"{name} {'AAAA' if ':' in address else 'A'} {address}"


NSEC3 = ("-n", "-t", "0")
ZONEMD_SHA384 = ("-z", "1:1")
ROOT_SERVERS = ("a.root-servers.net.", "b.root-servers.net.")
TLD_SERVERS = ("a.gtld-servers.net.", "b.gtld-servers.net.")

# "big" fits no UDP reply of 1232 bytes.
LEAF_RECORDS = """
@ A 198.51.100.1
@ MX 10 mail
@ TXT "rootward lab"
www A 198.51.100.80
www AAAA 2001:db8:f::80
mail A 198.51.100.25
alias CNAME www
*.wild A 198.51.100.99
""" + "".join(f'big TXT "{index} {"x" * 200}"\n' for index in range(10))


def standard_zones() -> list[Zone]:
    return [
        Zone(".", server="root", nameservers=ROOT_SERVERS, ttl=DAY, sign_options=ZONEMD_SHA384),
        Zone("root-servers.net", server="root", nameservers=ROOT_SERVERS, ttl=DAY, signed=False),
        Zone("com", server="tld", nameservers=TLD_SERVERS, ttl=DAY, sign_options=NSEC3),
        Zone("net", server="tld", nameservers=TLD_SERVERS, ttl=DAY),
        Zone("org", server="tld", nameservers=TLD_SERVERS, ttl=DAY, signed=False),
        Zone("example.com", LEAF_RECORDS + "cdn CNAME www.example.net.\n"),
        Zone("example.net", LEAF_RECORDS, sign_options=NSEC3),
        Zone("example.org", LEAF_RECORDS, signed=False),
        Zone("unsigned.com", LEAF_RECORDS, signed=False),
    ]


class Signer:
    """Keeps one key for each zone, which signs all of it."""

    def __init__(self, sandbox: Sandbox) -> None:
        self.sandbox = sandbox
        self.folder = sandbox.new_folder("keys")
        self._keys: dict[tuple[str, str], str] = {}

    def key(self, zone: Zone) -> Path:
        """The key's files are this path with .key, .private or .ds appended."""
        identity = (zone.name, zone.algorithm)
        if identity not in self._keys:
            self._keys[identity] = self.sandbox.run(
                "ldns-keygen", "-k", "-a", zone.algorithm, zone.name, cwd=self.folder
            ).stdout.strip()
        return self.folder / self._keys[identity]

    def ds(self, zone: Zone) -> str:
        return " ".join(Path(f"{self.key(zone)}.ds").read_text().split())

    def sign(self, zone: Zone, source: Path, target: Path) -> None:
        """The signatures hold for over a year, so that tests can move the clock far."""
        now = int(time.time())
        self.sandbox.run("ldns-signzone", "-o", zone.name, "-i", now - DAY, "-e", now + 400 * DAY,
                         *zone.sign_options, "-f", target, source, self.key(zone))

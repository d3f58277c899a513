"""The large zones and the ISP mix's questions. They are made once, and kept between runs."""
import hashlib
import time
from collections.abc import Iterable, Iterator
from pathlib import Path

from lab.load import numbered_address, numbered_label
from lab.namespace import Sandbox
from lab.zones import DAY, Signer, Zone

PLAIN, SIGNED = "plain.example.com", "signed.example.com"
SERVER = "192.0.2.31"
SIGNED_NAMES = 60_000
MIX_HOSTS = 6_000
KEPT_DAYS = 300  # the lab's signatures hold for 400


def _zone_of(host: int) -> str:
    return SIGNED if host % 4 == 3 else PLAIN


def _address6(host: int) -> str | None:
    return f"2001:db8:f::{host:x}" if host % 6 < 4 else None


def _mix_records(zone: str) -> Iterator[str]:
    """Every third host is at the end of two aliases, as with a CDN."""
    for host in range(MIX_HOSTS):
        owner = f"h{host}.{_zone_of(host)}."
        lines = []
        if host % 3 == 1:
            middle, edge = f"c{host}.{PLAIN}.", f"e{host}.{PLAIN}."
            lines += [f"{owner} CNAME {middle}", f"{middle} CNAME {edge}"]
            owner = edge
        lines.append(f"{owner} A {numbered_address(host)}")
        if address := _address6(host):
            lines.append(f"{owner} AAAA {address}")
        if host % 10 == 0:
            lines.append(f"{owner} HTTPS 1 . alpn=h2")
        yield from (line for line in lines if line.split()[0].endswith(zone + "."))


def mix_questions() -> list[str]:
    """The most popular first, each with the reply that it expects."""
    lines = []
    for host in range(MIX_HOSTS):
        name = f"h{host}.{_zone_of(host)}"
        lines.append(f"{name} A {numbered_address(host)}")
        if host % 2 == 0:
            lines.append(f"{name} AAAA {_address6(host) or 'NOERROR'}")
        if host % 5 == 0:
            lines.append(f"{name} HTTPS NOERROR")
    return lines


def _write_lines(path: Path, lines: Iterable[str]) -> None:
    """The file is whole once it exists."""
    partial = path.with_suffix(".partial")
    with partial.open("w") as file:
        file.writelines(line + "\n" for line in lines)
    partial.replace(path)


def delegation(zone: str) -> list[str]:
    return [f"{zone}. NS ns.{zone}.", f"ns.{zone}. A {SERVER}"]


def _zone_lines(zone: str, names: int) -> Iterator[str]:
    yield from (f"$ORIGIN {zone}.", f"$TTL {DAY}", f"@ SOA ns hostmaster 1 1800 900 604800 {DAY}")
    yield from delegation(zone)
    yield from _mix_records(zone)
    yield from (f"{numbered_label(n)} A {numbered_address(n)}" for n in range(names))


class ZoneStore:
    """A change to this module, or the ageing of the signatures, starts a new folder."""

    def __init__(self, cache: Path) -> None:
        digest = hashlib.sha256(Path(__file__).read_bytes()).hexdigest()[:8]
        self.folder = cache / f"{digest}-{int(time.time()) // (KEPT_DAYS * DAY)}"
        self.folder.mkdir(parents=True, exist_ok=True)

    def plain(self, names: int) -> Path:
        path = self.folder / f"plain-{names}.zone"
        if not path.exists():
            _write_lines(path, _zone_lines(PLAIN, names))
        return path

    def signed(self) -> tuple[Path, str]:
        """The zone and its DS record."""
        path, ds = self.folder / "signed.zone", self.folder / "signed.ds"
        if not ds.exists():
            sandbox = Sandbox()
            try:
                signer, source = Signer(sandbox), sandbox.folder / "unsigned.zone"
                _write_lines(source, _zone_lines(SIGNED, SIGNED_NAMES))
                signer.sign(Zone(SIGNED), source, path)
                _write_lines(ds, [signer.ds(Zone(SIGNED))])
            finally:
                sandbox.close()
        return path, ds.read_text().strip()

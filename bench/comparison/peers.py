"""Debian's resolvers: one thread each, validating, with room for every name, and no query log."""
import ctypes
import os
import re
import signal
import socket
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import dns.exception
import dns.flags

from lab import LINK, LabError, make_query, wait_until
from lab.clients import exchange
from lab.namespace import PATIENCE, Word

from .testbed import Testbed


@dataclass
class Site:
    folder: Path
    address: str
    hints: Path
    anchor: str  # the data of the root's DS record
    certificate: Path | None  # for DoT and DoH; its key has the suffix .key

    def write(self, name: str, text: str) -> Path:
        (self.folder / name).write_text(text)
        return self.folder / name


def _unbound(site: Site) -> list[Word]:
    encrypted = site.certificate and f"""
  interface: {site.address}@853
  interface: {site.address}@443
  tls-service-pem: "{site.certificate}"
  tls-service-key: "{site.certificate.with_suffix('.key')}"
  incoming-num-tcp: 100
  http-max-streams: 128
"""
    return ["unbound", "-d", "-c", site.write("unbound.conf", f"""server:
  interface: {site.address}
  access-control: 203.0.113.0/24 allow
  username: ""
  chroot: ""
  pidfile: ""
  directory: "{site.folder}"
  use-syslog: no
  verbosity: 0
  do-ip6: no
  root-hints: "{site.hints}"
  trust-anchor: ". DS {site.anchor}"
  module-config: "validator iterator"
  num-threads: 1
  msg-cache-size: 512m
  rrset-cache-size: 1g
  outgoing-range: 8192
  num-queries-per-thread: 4096
  so-rcvbuf: 4m
  so-sndbuf: 4m
{encrypted or ""}""")]


def _knot(site: Site) -> list[Word]:
    encrypted = site.certificate and f"""
net.tls('{site.certificate}', '{site.certificate.with_suffix('.key')}')
net.listen('{site.address}', 853, {{kind = 'tls'}})
net.listen('{site.address}', 443, {{kind = 'doh2'}})
"""
    return ["kresd", "-n", "-c", site.write("kresd.conf", f"""
net.listen('{site.address}', 53, {{kind = 'dns'}})
{encrypted or ""}
net.ipv6 = false
log_level('err')
cache.open(512 * MB, 'lmdb://{site.folder}/cache')
trust_anchors.remove('.')
trust_anchors.add('. DS {site.anchor}')
modules.load('hints')
hints.root_file('{site.hints}')
for _, name in ipairs({{'hints', 'policy', 'ta_sentinel', 'ta_signal_query'}}) do
    modules.unload(name)
end
"""), site.folder]


def _bind(site: Site) -> list[Word]:
    tag, algorithm, digest_type, digest = site.anchor.split()
    return ["named", "-f", "-4", "-n", 1, "-L", site.folder / "log", "-c",
            site.write("named.conf", f"""
options {{
  directory "{site.folder}";
  pid-file none;
  session-keyfile none;
  listen-on {{ {site.address}; }};
  allow-recursion {{ 203.0.113.0/24; }};
  dnssec-validation yes;
  max-cache-size 2g;
  recursive-clients 10000;
  minimal-responses yes;
  querylog no;
}};
controls {{ }};
logging {{ category lame-servers {{ null; }}; category resolver {{ null; }}; }};
trust-anchors {{ . static-ds {tag} {algorithm} {digest_type} "{digest}"; }};
zone "." {{ type hint; file "{site.hints}"; }};
""")]


def _powerdns(site: Site) -> list[Word]:
    lua = site.write("anchor.lua", f"clearTA()\naddTA('.', '{site.anchor}')\n")
    site.write("recursor.conf", f"""
local-address={site.address}
allow-from=203.0.113.0/24
socket-dir={site.folder}
hint-file={site.hints}
lua-config-file={lua}
dnssec=validate
dont-query=
security-poll-suffix=
threads=1
pdns-distributes-queries=no
reuseport=yes
max-cache-entries=4000000
max-packetcache-entries=4000000
quiet=yes
loglevel=3
disable-syslog=yes
""")
    return ["pdns_recursor", f"--config-dir={site.folder}"]


@dataclass
class Product:
    package: str
    configure: Callable[[Site], list[Word]]


PEERS = {"unbound": Product("unbound", _unbound), "knot": Product("knot-resolver", _knot),
         "bind": Product("bind9", _bind), "powerdns": Product("pdns-recursor", _powerdns)}
ENCRYPTING_PEERS = ["unbound", "knot"]
FIRST_HOST = 61
RECEIVE_BUFFER = 4 << 20
SYS_PIDFD_GETFD, SO_RCVBUFFORCE = 438, 33  # Python has no name for either


class Peer:
    """Each has its own address on the link, so that it can wait, frozen, with a warm cache."""

    def __init__(self, testbed: Testbed, name: str, encrypts: bool = False) -> None:
        self.lab = lab = testbed.lab
        self.name = name
        host = FIRST_HOST + list(PEERS).index(name) + (len(PEERS) if encrypts else 0)
        self.address = f"203.0.113.{host}"
        self.folder = lab.sandbox.new_folder(name)
        lab.resolver.add_addresses(f"{self.address}/24", device=LINK)
        # Knot Resolver's manual advises a cache on tmpfs. The mount ends with the namespace.
        lab.resolver.run("mount", "--mkdir", "-t", "tmpfs", "tmpfs", self.folder / "cache")
        hints = self.folder / "root.hints"
        hints.write_text(". 86400 NS a.root-servers.net.\n"
                         f"a.root-servers.net. 86400 A {lab.hints[0]}\n")
        anchor = " ".join(lab.trust_anchor.split()[-4:])
        certificate = testbed.certificate if encrypts else None
        command = PEERS[name].configure(Site(self.folder, self.address, hints, anchor, certificate))
        with open(self.folder / "log", "a") as log, testbed.on_server_core():
            self.process = lab.resolver.spawn(*command, stdout=log, stderr=log)
        wait_until(self._validates, f"{name} to validate the lab's zones")
        self._widen_sockets()

    def _widen_sockets(self) -> None:
        """Stands in for raising net.core.rmem_default, which would change the whole host. With
        the default, a peer that cannot set its own buffer drops bursts."""
        sockets = self.lab.resolver.run("ss", "-Hlnup", f"src {self.address}:53").stdout
        with os.fdopen(os.pidfd_open(self.process.pid), "rb") as process:
            for number in re.findall(rf"pid={self.process.pid},fd=(\d+)", sockets):
                copy = ctypes.CDLL(None).syscall(SYS_PIDFD_GETFD, process.fileno(), int(number), 0)
                if copy < 0:
                    raise LabError(f"cannot reach the socket of {self.name}: needs CAP_SYS_PTRACE")
                with socket.socket(fileno=copy) as listener:
                    listener.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, RECEIVE_BUFFER)

    def _validates(self) -> bool:
        if self.process.poll() is not None:
            raise LabError(f"{self.name} ended:\n{(self.folder / 'log').read_text()}")
        try:
            reply = exchange(self.lab.client, make_query("www.example.com", do=True),
                             self.address, timeout=0.2)
        except (OSError, dns.exception.Timeout):
            return False
        return bool(reply.flags & dns.flags.AD)

    def freeze(self) -> None:
        self.process.send_signal(signal.SIGSTOP)

    def thaw(self) -> None:
        self.process.send_signal(signal.SIGCONT)

    def close(self) -> None:
        self.process.kill()
        self.process.wait(PATIENCE)

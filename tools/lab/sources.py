"""Servers that zones and files are fetched from: HTTP, HTTPS, AXFR, IXFR and XoT."""
import contextlib
import email.utils
import gzip
import ipaddress
import itertools
import socket
import ssl
import struct
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import dns.message
import dns.name
import dns.rcode
import dns.rdatatype

from .namespace import Sandbox, family_of
from .network import Lab

EXPIRE_OPTION = 9
RECORDS_PER_MESSAGE = 100
# A handler may return these in place of a reply.
SILENCE: Iterable[bytes] = ()
HANG_UP: Iterable[bytes] = (b"",)

CA_CONFIG = """[ca]
default_ca = lab
[lab]
database = index
new_certs_dir = .
rand_serial = yes
unique_subject = no
default_md = sha256
default_startdate = 20200101000000Z
default_enddate = 20600101000000Z
copy_extensions = copy
policy = policy
[policy]
commonName = supplied
"""


class CertificateAuthority:
    """`path` is its certificate. All that it signs holds from 2020 to 2060, for any fake clock."""

    def __init__(self, sandbox: Sandbox) -> None:
        self._sandbox = sandbox
        self._folder = sandbox.new_folder("ca")
        self._serials = itertools.count()
        (self._folder / "config").write_text(CA_CONFIG)
        (self._folder / "index").touch()
        self.path = self._sign("ca", "basicConstraints=critical,CA:TRUE", "-selfsign")

    def issue(self, *hosts: str) -> Path:
        """A certificate for names and addresses. Its key is beside it, with the suffix .key."""
        names = ",".join(("IP:" if _is_address(host) else "DNS:") + host for host in hosts)
        return self._sign(f"server{next(self._serials)}", f"subjectAltName={names}",
                          "-cert", "ca.pem")

    def _sign(self, name: str, extension: str, *signer: str) -> Path:
        self._sandbox.run("openssl", "req", "-new", "-newkey", "ec", "-pkeyopt",
                          "ec_paramgen_curve:P-256", "-nodes", "-keyout", f"{name}.key", "-subj",
                          f"/CN={self._folder.name} {name}", "-addext", extension,
                          "-out", "request", cwd=self._folder)
        self._sandbox.run("openssl", "ca", "-batch", "-notext", "-config", "config", "-keyfile",
                          "ca.key", *signer, "-in", "request", "-out", f"{name}.pem",
                          cwd=self._folder)
        return self._folder / f"{name}.pem"


def _is_address(host: str) -> bool:
    try:
        return bool(ipaddress.ip_address(host))
    except ValueError:
        return False


def trickle(chunks: Iterable[bytes], pause: float = 0.01) -> Iterator[bytes]:
    """The same bytes, one at a time."""
    for byte in itertools.chain.from_iterable(chunks):
        yield bytes([byte])
        time.sleep(pause)


class _StreamServer:
    """A thread for each connection. `tls` is the context, if there is a certificate."""

    def __init__(self, lab: Lab, addresses: Sequence[str], port: int,
                 certificate: Path | None, alpn: str) -> None:
        self.addresses = list(addresses) or lab.new_addresses()
        self.address, self.port = self.addresses[0], port
        self.accepted = 0  # connections so far
        self.sent = 0  # bytes so far
        self.tls = None
        if certificate:
            self.tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            self.tls.load_cert_chain(certificate, certificate.with_suffix(".key"))
            self.tls.set_alpn_protocols([alpn])
        lab.upstream.add_addresses(*self.addresses)
        with lab.upstream.entered():
            self._listeners = [socket.create_server((address, port), family=family_of(address))
                               for address in self.addresses]
        self._threads = [threading.Thread(target=self._accept, args=[listener], daemon=True)
                         for listener in self._listeners]
        lab.on_close(self.close)

    def close(self) -> None:
        """New connections are refused from now on."""
        for listener, thread in zip(self._listeners, self._threads):
            with listener, contextlib.suppress(OSError):  # closed before
                listener.shutdown(socket.SHUT_RDWR)
                thread.join()

    def _start(self) -> None:
        for thread in self._threads:
            thread.start()

    def _authority(self, host: str | None) -> str:
        host = host or self.address
        return f"[{host}]:{self.port}" if ":" in host else f"{host}:{self.port}"

    def _accept(self, listener: socket.socket) -> None:
        with contextlib.suppress(OSError):  # closed
            while True:
                connection, _ = listener.accept()
                self.accepted += 1
                threading.Thread(target=self._run, args=[connection], daemon=True).start()

    def _run(self, connection: socket.socket) -> None:
        with connection, contextlib.suppress(OSError):  # the client may go at any time
            stream = self.tls.wrap_socket(connection, server_side=True) if self.tls else connection
            with stream:
                self._converse(stream)

    def _send(self, connection: socket.socket, chunks: Iterable[bytes]) -> bool:
        """False at an empty chunk, which asks for the connection to be closed."""
        for chunk in chunks:
            if not chunk:
                return False
            connection.sendall(chunk)
            self.sent += len(chunk)
        return True

    def _converse(self, connection: socket.socket) -> None:
        raise NotImplementedError


@dataclass
class WebRequest:
    path: str
    headers: dict[str, str]  # names in lower case
    source: str
    status: int = 0  # of the usual reply


def http_reply(status: int, body: bytes = b"", headers: Mapping[str, str] | None = None,
               sized: bool = True) -> list[bytes]:
    """A reply's chunks. Unless it is `sized`, more of the body may follow them."""
    fields = {**({"Content-Length": str(len(body))} if sized else {}), **(headers or {})}
    head = "".join(f"{name}: {value}\r\n" for name, value in fields.items())
    return [f"HTTP/1.1 {status} Lab\r\n{head}\r\n".encode() + body]


class WebServer(_StreamServer):
    """HTTP, or HTTPS with a certificate. It compresses, and honours If-Modified-Since.

    `handler(request, reply)` gets the chunks of the usual reply, and returns those to send.
    """

    def __init__(self, lab: Lab, certificate: Path | None = None, *,
                 addresses: Sequence[str] = (), port: int = 0) -> None:
        super().__init__(lab, addresses, port or (443 if certificate else 80), certificate,
                         "http/1.1")
        self.requests: list[WebRequest] = []
        self.handler: Callable[[WebRequest, list[bytes]], Iterable[bytes]] | None = None
        self._files: dict[str, tuple[bytes, bytes, str]] = {}
        self._dates = itertools.count(1_700_000_000)
        self._start()

    def url(self, path: str = "/root.zone", host: str | None = None) -> str:
        return f"{'https' if self.tls else 'http'}://{self._authority(host)}{path}"

    def publish(self, content: str | bytes, path: str = "/root.zone") -> str:
        """Serves it with a later Last-Modified than any before. Returns the URL."""
        body = content.encode() if isinstance(content, str) else content
        self._files[path] = (body, gzip.compress(body, 1),
                             email.utils.formatdate(next(self._dates), usegmt=True))
        return self.url(path)

    def _reply(self, request: WebRequest) -> list[bytes]:
        if request.path not in self._files:
            request.status = 404
            return http_reply(404, b"not found")
        body, compressed, modified = self._files[request.path]
        headers = {"Last-Modified": modified, "ETag": '"never-matches"'}
        if (request.headers.get("if-modified-since") == modified
                and "if-none-match" not in request.headers):
            request.status = 304
            return http_reply(304, b"", headers, sized=False)
        request.status = 200
        if "gzip" in request.headers.get("accept-encoding", ""):
            return http_reply(200, compressed, {**headers, "Content-Encoding": "gzip"})
        return http_reply(200, body, headers)

    def _converse(self, connection: socket.socket) -> None:
        with connection.makefile(encoding="latin-1") as reader:
            while start := reader.readline().split():
                fields = (line.partition(":") for line in iter(lambda: reader.readline().strip(),
                                                               ""))
                headers = {name.lower(): value.strip() for name, _, value in fields}
                request = WebRequest(start[1], headers, connection.getpeername()[0])
                reply = self._reply(request)
                self.requests.append(request)
                if not self._send(connection,
                                  self.handler(request, reply) if self.handler else reply):
                    return


@dataclass
class TransferRequest:
    message: dns.message.Message
    source: str
    alpn: str | None

    @property
    def type(self) -> str:
        return dns.rdatatype.to_text(self.message.question[0].rdtype)

    @property
    def wants_expire(self) -> bool:
        return any(option.otype == EXPIRE_OPTION for option in self.message.options)

    def reply(self, records: Sequence[bytes] = (), rcode: str = "NOERROR",
              expire: int | None = None) -> list[bytes]:
        """Records in wire format as a series of messages, each with its length before it."""
        asked = self.message.question[0]
        question = asked.name.to_digestable() + struct.pack("!HH", asked.rdtype, asked.rdclass)
        opt = b""
        if expire is not None and self.wants_expire:
            opt = struct.pack("!BHHIHHHI", 0, 41, 1232, 0, 8, EXPIRE_OPTION, 4, expire)
        messages = []
        for start in range(0, len(records) or 1, RECORDS_PER_MESSAGE):
            part = records[start:start + RECORDS_PER_MESSAGE]
            header = struct.pack("!6H", self.message.id, 0x8400 | dns.rcode.from_text(rcode),
                                 1, len(part), 0, bool(opt))
            messages.append(header + question + b"".join(part) + opt)
        return [struct.pack("!H", len(message)) + message for message in messages]


class TransferServer(_StreamServer):
    """SOA, AXFR and IXFR over TCP alone, or over TLS with a certificate.

    `handler(request, reply)` gets the messages of the usual reply, and returns those to send.
    `versions` holds the records of each serial in wire format, the SOA first and the newest last.
    """

    def __init__(self, lab: Lab, certificate: Path | None = None, *, origin: str = ".",
                 addresses: Sequence[str] = (), port: int = 0) -> None:
        super().__init__(lab, addresses, port or (853 if certificate else 53), certificate, "dot")
        self.origin = origin
        self.requests: list[TransferRequest] = []
        self.handler: Callable[[TransferRequest, list[bytes]], Iterable[bytes]] | None = None
        self.expire: int | None = None  # for the EDNS option
        self.versions: dict[int, list[bytes]] = {}
        self._sandbox = lab.sandbox
        self._start()

    def url(self, scheme: str = "", host: str | None = None) -> str:
        return f"{scheme or ('xot' if self.tls else 'axfr')}:{self._authority(host)}/{self.origin}"

    @property
    def asked(self) -> list[str]:
        """The types of the requests so far."""
        return [request.type for request in list(self.requests)]

    def publish(self, text: str) -> str:
        """Serves zone text, and the changes to it from each earlier serial. Returns the URL."""
        # ldns writes the root zone in RFC 3597 form far faster than dnspython reads it.
        generic = self._sandbox.run("ldns-read-zone", "-U", "NULL", "/dev/stdin",
                                    input=f"$ORIGIN {self.origin}\n{text}").stdout
        records = [_to_wire(line) for line in generic.splitlines() if not line.startswith(";")]
        serial = int.from_bytes(records[0][-20:-16], "big")
        older = {key: value for key, value in self.versions.items() if key != serial}
        self.versions = {**older, serial: records}
        return self.url()

    def _records(self, request: TransferRequest) -> list[bytes]:
        *_, new = self.versions.values()
        old = None
        if request.type == "IXFR":
            old = self.versions.get(request.message.authority[0][0].serial)
        if request.type == "SOA" or old is new:
            return new[:1]
        if old is None:
            return [*new, new[0]]
        kept = set(old) & set(new)
        return [new[0], *(record for record in old + new if record not in kept), new[0]]

    def _reply(self, request: TransferRequest) -> list[bytes]:
        if not self.versions or request.message.question[0].name != dns.name.from_text(self.origin):
            return request.reply(rcode="REFUSED")
        return request.reply(self._records(request), expire=self.expire)

    def _converse(self, connection: socket.socket) -> None:
        alpn = None
        if isinstance(connection, ssl.SSLSocket):
            alpn = connection.selected_alpn_protocol()
        with connection.makefile("rb") as reader:
            while wire := reader.read(int.from_bytes(reader.read(2), "big")):
                request = TransferRequest(dns.message.from_wire(wire),
                                          connection.getpeername()[0], alpn)
                self.requests.append(request)
                reply = self._reply(request)
                if not self._send(connection,
                                  self.handler(request, reply) if self.handler else reply):
                    return


def _to_wire(line: str) -> bytes:
    """A record of class IN in RFC 3597 form."""
    owner, ttl, _, type, _, size, *digits = line.partition(" ;")[0].split()
    name = dns.name.from_text(owner).to_digestable() if "\\" in owner else b"".join(
        bytes([len(label)]) + label for label in [*filter(None, owner.encode().split(b".")), b""])
    fixed = struct.pack("!HHIH", int(type.removeprefix("TYPE")), 1, int(ttl), int(size))
    return name + fixed + bytes.fromhex("".join(digits))

"""A name server that does what a test tells it, and remembers what it was asked."""
import contextlib
import functools
import selectors
import socket
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import dns.flags
import dns.message
import dns.rdatatype

from .authority import Authority
from .namespace import Namespace, family_of


@dataclass
class Query:
    """A query as a server saw it."""

    message: dns.message.Message
    wire: bytes
    source: str
    port: int
    destination: str
    transport: str  # udp or tcp
    time: float  # time.monotonic()
    connection: socket.socket | None = field(default=None, repr=False)

    @property
    def name(self) -> str:
        """In lower case, with the last dot."""
        return self.message.question[0].name.to_text().lower()

    @property
    def type(self) -> str:
        return dns.rdatatype.to_text(self.message.question[0].rdtype)

    def send(self, reply: dns.message.Message | bytes, delay: float = 0) -> None:
        """Replies now or later. Bytes go as they are; a message too big for UDP is truncated."""
        assert self.connection
        if delay:
            timer = threading.Timer(delay, self.send, [reply])
            timer.daemon = True
            timer.start()
            return
        wire = reply if isinstance(reply, bytes) else self._fit(reply)
        with contextlib.suppress(OSError):  # the asker may have gone
            if self.transport == "tcp":
                self.connection.sendall(len(wire).to_bytes(2, "big") + wire)
            else:
                self.connection.sendto(wire, (self.source, self.port))

    def _fit(self, reply: dns.message.Message) -> bytes:
        wire = reply.to_wire(max_size=65535)
        if self.transport == "tcp" or len(wire) <= max(self.message.payload, 512):
            return wire
        truncated = dns.message.make_response(self.message)
        truncated.flags = reply.flags | dns.flags.TC
        return truncated.to_wire()


# Gets the query and the reply that the zones give. Returns what to send, or None for nothing.
Handler = Callable[[Query, dns.message.Message], dns.message.Message | bytes | None]


class MockServer:
    """Serves UDP and TCP from one thread. `handler` may be replaced at any time."""

    def __init__(self, namespace: Namespace, addresses: Sequence[str], zones: Mapping[str, str],
                 handler: Handler | None = None, port: int = 53) -> None:
        self.addresses = list(addresses)
        self.address = addresses[0]
        self.handler = handler
        self.queries: list[Query] = []
        self.serve(zones)
        self._failure: Exception | None = None
        self._selector = selectors.DefaultSelector()
        stopped, self._stop = socket.socketpair()
        self._selector.register(stopped, selectors.EVENT_READ)
        for address in addresses:
            self._listen(namespace, address, port)
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def serve(self, zones: Mapping[str, str]) -> None:
        """Replaces the zones: origin to text, where the SOA and the TTLs may be left out."""
        self._authority = Authority(zones)

    def asked(self, name: str | None = None, type: str | None = None) -> list[Query]:
        """The queries so far for a name, a type or both."""
        return [query for query in list(self.queries)
                if (name is None or query.name.rstrip(".") == name.lower().rstrip("."))
                and type in (None, query.type)]

    def close(self) -> None:
        """Frees the port, and raises what a handler raised."""
        self._stop.close()
        self._thread.join()
        failure, self._failure = self._failure, None
        if failure:
            raise failure

    def _listen(self, namespace: Namespace, address: str, port: int) -> None:
        udp = namespace.socket(family_of(address))
        udp.bind((address, port))
        self._selector.register(udp, selectors.EVENT_READ, self._read_datagram)
        with namespace.entered():
            tcp = socket.create_server((address, port), family=family_of(address))
        self._selector.register(tcp, selectors.EVENT_READ, self._accept)

    def _run(self) -> None:
        while (events := self._selector.select()) and all(key.data for key, _ in events):
            for key, _ in events:
                try:
                    key.data(key.fileobj)
                except Exception as failure:
                    self._failure = self._failure or failure
        for key in list(self._selector.get_map().values()):
            assert isinstance(key.fileobj, socket.socket)
            key.fileobj.close()
        self._selector.close()

    def _read_datagram(self, udp: socket.socket) -> None:
        wire, peer = udp.recvfrom(65535)
        self._handle(wire, peer[:2], udp, "udp")

    def _accept(self, listener: socket.socket) -> None:
        connection, peer = listener.accept()
        self._selector.register(connection, selectors.EVENT_READ,
                                functools.partial(self._read_stream, bytearray(), peer[:2]))

    def _read_stream(self, pending: bytearray, peer: tuple[str, int], tcp: socket.socket) -> None:
        try:
            data = tcp.recv(65535)
        except OSError:
            data = b""
        if not data:
            self._selector.unregister(tcp)
            tcp.close()
        pending += data
        while len(pending) >= (end := 2 + int.from_bytes(pending[:2], "big")):
            wire = bytes(pending[2:end])
            del pending[:end]
            self._handle(wire, peer, tcp, "tcp")

    def _handle(self, wire: bytes, peer: tuple[str, int], connection: socket.socket,
                transport: str) -> None:
        query = Query(dns.message.from_wire(wire), wire, *peer, connection.getsockname()[0],
                      transport, time.monotonic(), connection)
        self.queries.append(query)
        answer = self._authority.answer(query.message)
        reply = self.handler(query, answer) if self.handler else answer
        if reply is not None:
            query.send(reply)

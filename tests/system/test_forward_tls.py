"""Forwarding over TLS, against a mock that shows what each connection carried."""
import concurrent.futures
import contextlib
import socket
import ssl
import threading

import dns.message
import dns.rrset
import pytest

from lab import rcode, records, wait_until
from lab.sources import CertificateAuthority

NAME = "dns.example"


class Forwarder:
    """Answers N.anything with 198.51.100.N, once it holds `batch` queries, the last one first."""

    def __init__(self, lab, certificate):
        self.address = lab.new_addresses()[0]
        self.batch, self.hang_ups = 1, 0
        self.wires, self.resumed, self.names, self.closed = [], [], [], 0
        self.tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        self.tls.load_cert_chain(certificate, certificate.with_suffix(".key"))
        self.tls.sni_callback = lambda _, name, __: self.names.append(name)
        lab.upstream.add_addresses(self.address)
        with lab.upstream.entered():
            self.listener = socket.create_server((self.address, 853))
            self.datagrams = [socket.socket(type=socket.SOCK_DGRAM) for _ in range(2)]
            self.clear_stream = socket.create_server((self.address, 53))
        for clear, port in zip(self.datagrams, (53, 853)):
            clear.bind((self.address, port))
        threading.Thread(target=self.accept, daemon=True).start()

    def accept(self):
        with contextlib.suppress(OSError):
            while True:
                threading.Thread(target=self.serve, args=[self.listener.accept()[0]],
                                 daemon=True).start()

    def serve(self, plain):
        with contextlib.suppress(OSError), self.tls.wrap_socket(plain, server_side=True) as stream:
            self.resumed.append(stream.session_reused)
            held, source = [], stream.makefile("rb")
            while prefix := source.read(2):
                self.wires.append(wire := source.read(int.from_bytes(prefix, "big")))
                if self.hang_ups > 0:
                    self.hang_ups -= 1
                    break
                held.append(dns.message.from_wire(wire))
                if len(held) >= self.batch:
                    while held:
                        self.answer(stream, held.pop())
            source.close()
        self.closed += 1

    def answer(self, stream, query):
        """A reply with the same ID and another question goes first."""
        name = query.question[0].name
        decoy = dns.message.make_response(dns.message.make_query("decoy.org", "A", id=query.id))
        reply = dns.message.make_response(query, recursion_available=True)
        reply.answer.append(dns.rrset.from_text(name, 60, "IN", "A",
                                                f"198.51.100.{name[0].decode()}"))
        for wire in decoy.to_wire(), reply.to_wire():
            stream.sendall(len(wire).to_bytes(2, "big") + wire[:5])
            stream.sendall(wire[5:])

    def close(self):
        """Nothing may have come in clear text."""
        with self.listener, contextlib.suppress(OSError):
            self.listener.shutdown(socket.SHUT_RDWR)
        for clear in *self.datagrams, self.clear_stream:
            with clear, pytest.raises(BlockingIOError):
                clear.setblocking(False)
                clear.accept() if clear is self.clear_stream else clear.recv(1)


@pytest.fixture(scope="module")
def authority(lab):
    return CertificateAuthority(lab.sandbox)


@pytest.fixture
def forwarder(lab, authority):
    with contextlib.closing(Forwarder(lab, authority.issue(NAME, "192.0.2.77"))) as server:
        yield server


def config(forwarder, ca_file, name=NAME, zone="."):
    entry = {"zone": zone, "addresses": [forwarder.address], "tls-name": name}
    return {"dnssec": {"validate": False},
            "forward-zones": [entry | ({"ca-file": str(ca_file)} if ca_file else {})]}


def test_one_connection_carries_padded_queries_in_any_order(lab, authority, forwarder, rootward):
    with lab.root.capture() as capture:
        resolver = rootward(config(forwarder, authority.path, NAME + "."))
        assert records(resolver.query("1.example.org")) == ["198.51.100.1"]
        forwarder.batch = 4
        with concurrent.futures.ThreadPoolExecutor(4) as pool:
            replies = list(pool.map(lambda n: resolver.query(f"{n}.{'x' * 60}.{'y' * 60}.org"),
                                    range(2, 6)))
        assert [records(reply) for reply in replies] == [[f"198.51.100.{n}"] for n in range(2, 6)]
        assert forwarder.names == [NAME]
        forwarder.batch = 1
        assert "198.51.100.9" in str(resolver.ctl("trace", "9.example.org"))
    assert {len(wire) for wire in forwarder.wires} == {128, 256}
    assert capture.queries == []


def test_closed_connections(authority, forwarder, rootward):
    resolver = rootward(config(forwarder, authority.path), faketime=True)
    resolver.query("1.example.org")
    forwarder.hang_ups = 1
    assert records(resolver.query("2.example.org")) == ["198.51.100.2"]
    assert forwarder.resumed == [False, True]
    resolver.clock.advance(21)
    wait_until(lambda: forwarder.closed == 2)
    forwarder.hang_ups = 5
    assert rcode(resolver.query("3.example.org")) == "SERVFAIL"
    assert forwarder.hang_ups == 3


@pytest.mark.parametrize("name, trusted, reason", [
    ("other.example", True, "the certificate is not for the tls-name"),
    ("192.0.2.78", True, "the certificate is not for the tls-name"),
    (NAME, False, "the certificate is from no trusted authority"),
])
def test_bad_certificate(authority, forwarder, rootward, name, trusted, reason):
    resolver = rootward(config(forwarder, authority.path if trusted else None, name))
    for number in range(3):
        reply = resolver.query(f"{number}.example.org", do=True)
        assert rcode(reply) == "SERVFAIL"
        assert reason.encode() in reply.to_wire()
    assert forwarder.wires == []
    resolver.reload(config(forwarder, None, "192.0.2.77")
                    | {"root": {"local": {"ca-file": str(authority.path)}}})
    assert records(resolver.query("1.example.org")) == ["198.51.100.1"]


def test_no_fallback_when_the_port_is_closed(authority, forwarder, rootward):
    forwarder.listener.shutdown(socket.SHUT_RDWR)
    reply = rootward(config(forwarder, authority.path, zone="example.org")).query(
        "www.example.org", do=True)
    assert rcode(reply) == "SERVFAIL"
    assert b"refused" in reply.to_wire()

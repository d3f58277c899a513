"""DNS over TLS (RFC 7858), and what DoH shares with it: certificates, limits and discovery."""
import re
import resource
import shutil
import ssl
import struct
import time
from pathlib import Path

import dns.edns
import dns.message
import pytest

from encrypted import DOT, NAME, Encrypted
from lab import RESOLVER_V4, RESOLVER_V6, Zone, make_query, rcode, records, wait_until
from lab.rootward import BINARY

ZONES = [Zone("huge.org", "".join(f'@ TXT "{n:03}" ' + f'"{"x" * 250}" ' * 4 + "\n"
                                  for n in range(60)), signed=False)]
PADDING = [dns.edns.GenericOption(dns.edns.OptionType.PADDING, bytes(9))]
VERSIONS = [ssl.TLSVersion.TLSv1_2, ssl.TLSVersion.TLSv1_3]


@pytest.fixture(scope="module")
def resolver(lab):
    with Encrypted(lab) as running:
        yield running


@pytest.fixture
def start(new_lab, cleanup):
    return lambda config=None, **options: cleanup.enter_context(
        Encrypted(new_lab(), config, **options))


def frame(name, type="A", **options):
    wire = make_query(name, type, **options).to_wire()
    return struct.pack("!H", len(wire)) + wire


def read(client, size):
    data = b""
    while len(data) < size:
        data += (more := client.recv(size - len(data)))
        assert more
    return data


def receive(client):
    return read(client, int.from_bytes(read(client, 2), "big"))


def ask(client, name="localhost", **options):
    client.sendall(frame(name, **options))
    return dns.message.from_wire(receive(client))


def is_served(client):
    return records(ask(client)) == ["127.0.0.1"]


@pytest.mark.parametrize("tool", ["dig", "kdig"])
def test_dig_and_kdig(resolver, tool):
    assert resolver.run_client(tool, "+tls", "+short", "www.example.com") == "198.51.100.80\n"


def test_dnsperf_is_counted_as_dot(resolver):
    before = resolver.ctl("stats")["traffic"]["queries"]
    report = resolver.dnsperf([f"n{n}.wild.example.com A" for n in range(20)], "-m", "dot",
                              "-p", DOT, "-n", 50, "-c", 2)
    assert report.rcodes == {"NOERROR": 1000}
    assert resolver.ctl("stats")["traffic"]["queries"] == {**before, "dot": before["dot"] + 1000}


@pytest.mark.parametrize("offer, chosen", [([], None), (["h2", "dot"], "dot")])
def test_alpn_is_optional(resolver, offer, chosen):
    with resolver.connect(DOT, resolver.context(*offer)) as client:
        assert client.selected_alpn_protocol() == chosen and is_served(client)


def test_messages_and_records_need_not_align(resolver):
    data = b"".join(frame("huge.org", "TXT", id=n) for n in range(20))
    with resolver.connect(DOT) as client:
        for piece in (data[:1], data[1:50], data[50:]):
            client.sendall(piece)
        replies = [receive(client) for _ in range(20)]
    assert sorted(reply[1] for reply in replies) == list(range(20))
    assert all(len(reply) > 60000 for reply in replies)


@pytest.mark.parametrize("name, type", [("localhost", "A"), ("padded.example.com", "A"),
                                        ("big.example.com", "TXT"), ("example.com", "AXFR")])
def test_only_padded_queries_get_padded_replies(resolver, name, type):
    with resolver.connect(DOT) as client:
        client.sendall(frame(name, type, options=PADDING))
        padded = receive(client)
        client.sendall(frame(name, type))
        plain = receive(client)
    assert len(padded) % 468 == 0 and 4 <= len(padded) - len(plain) < 472
    assert dns.message.from_wire(padded).options[-1].otype == dns.edns.OptionType.PADDING


@pytest.mark.parametrize("tcp", [False, True])
def test_plain_transports_are_never_padded(resolver, tcp):
    assert not resolver.query("localhost", options=PADDING, tcp=tcp).options


def test_clear_text_is_a_failed_handshake(resolver):
    before = resolver.connections()["handshakes_failed"]
    with resolver.dial(DOT) as client:
        client.sendall(frame("localhost"))
        assert b"localhost" not in client.recv(1000)
    wait_until(lambda: resolver.connections()["handshakes_failed"] == before + 1)


def test_many_handshakes_at_once_all_end(resolver, cleanup):
    context = resolver.context()
    clients = [cleanup.enter_context(context.wrap_socket(
        resolver.dial(DOT), server_hostname=NAME, do_handshake_on_connect=False))
        for _ in range(20)]  # few, to end well within the handshake timeout on a busy machine
    for client in clients:
        client.setblocking(False)
        try:
            client.do_handshake()
        except ssl.SSLWantReadError:
            pass
    for client in clients:
        client.settimeout(60)
        assert is_served(client)


def test_discovery_announces_the_listeners(resolver):
    hints = f'ipv4hint="{RESOLVER_V4}" ipv6hint="{RESOLVER_V6}"'
    dot, doh = sorted(records(resolver.query("_DNS.resolver.arpa", "SVCB")))
    assert dot == f'1 {NAME}. alpn="dot" port="853" {hints}'
    assert doh.startswith(f'2 {NAME}. alpn="h2" port="443" {hints} ')
    assert doh.endswith('="/dns-query{?dns}"')
    for name, type in (("_dns.resolver.arpa", "A"), ("other.resolver.arpa", "SVCB")):
        reply = resolver.query(name, type)
        assert (rcode(reply), records(reply)) == ("NOERROR", [])


def test_discovery_follows_the_name_and_gives_no_wildcard_hint(start):
    resolver = start({"tls": {"listen": ["0.0.0.0:8853"]}, "https": None})
    resolver.reload({"tls": {"name": "other.example"}})
    assert records(resolver.query("_dns.resolver.arpa", "SVCB")) == [
        '1 other.example. alpn="dot" port="8853"']
    resolver.restart({"tls": None})
    reply = resolver.query("_dns.resolver.arpa", "SVCB")
    assert (rcode(reply), records(reply)) == ("NOERROR", [])


@pytest.mark.parametrize("version", VERSIONS)
def test_a_reload_keeps_connections_and_tickets(resolver, version):
    context = resolver.context(version=version)
    with resolver.connect(DOT, context) as old:
        assert is_served(old)
        resolver.renew(NAME)
        resolver.reload()
        assert is_served(old)
        with resolver.connect(DOT, context) as new:
            assert new.getpeercert(True) != old.getpeercert(True)
        with resolver.connect(DOT, context, old.session) as resumed:
            assert resumed.session_reused and is_served(resumed)
    assert resolver.connections()["handshakes_resumed"] > 0


def test_a_bad_pair_refuses_the_reload(resolver):
    shutil.copy(resolver.authority.path.with_suffix(".key"), resolver.folder / "key.pem")
    result = resolver.ctl_text("reload", check=False)
    resolver.renew(NAME)
    assert result.returncode == 1 and "does not match the certificate" in result.stderr
    with resolver.connect(DOT) as client:
        assert is_served(client)


PAIR = "certificate: cert.pem, key: key.pem"


@pytest.mark.parametrize("text, cause", [
    ("tls: {listen: '::1', key: key.pem}", "tls.certificate: is missing"),
    ("tls: {certificate: none.pem, key: key.pem}", "tls.certificate: .*none.pem"),
    ("tls: {certificate: key.pem, key: key.pem}", "found no certificate"),
    ("tls: {certificate: cert.pem, key: cert.pem}", "tls.key: .*found no private key"),
    (f"tls: {{{PAIR}, name: .}}", "tls.name: must be a host name"),
    (f"tls: {{{PAIR}, listen: '127.0.0.1:53'}}", "is in listen too"),
    (f"tls: {{{PAIR}}}\nhttps: {{listen: '::1', path: 'q?x'}}", "https.path: must start with /"),
])
def test_check_says_what_is_wrong(resolver, text, cause):
    (path := resolver.folder / "bad.yaml").write_text(text)
    result = resolver.lab.sandbox.run(BINARY, "check", "--config", path, check=False)
    assert result.returncode == 1 and re.search(cause, result.stderr)


def test_allow_and_the_timeouts(start):
    resolver = start(faketime=True)
    with resolver.connect(DOT) as client, resolver.dial(DOT) as silent:
        assert is_served(client)
        wait_until(lambda: resolver.connections()["open"] == 2)
        resolver.clock.advance(11)
        assert silent.recv(1) == b"" and is_served(client)
        resolver.reload({"allow": ["127.0.0.1"]})
        assert rcode(ask(client)) == "REFUSED"
        resolver.clock.advance(1001)
        assert client.recv(1) == b""  # an end without close_notify would raise


def test_unfinished_handshakes_push_out_each_other(start, cleanup):
    resolver = start({"tcp": {"max-connections": 16}})
    with resolver.connect(DOT) as client:
        assert is_served(client)
        for _ in range(50):
            cleanup.enter_context(resolver.dial(DOT))
        wait_until(lambda: resolver.connections()["accepted"] == 51)
        assert is_served(client)


def resident_kib(resolver):
    status = Path(f"/proc/{resolver.process.pid}/status").read_text()
    return int(re.search(r"VmRSS:\s*(\d+)", status)[1])


@pytest.mark.slow
def test_ten_thousand_idle_connections(start, cleanup):
    count = 10_000
    _, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if hard < 2 * count:
        pytest.skip("needs a limit of 20,000 open files")
    resource.setrlimit(resource.RLIMIT_NOFILE, (hard, hard))
    resolver = start()
    context = resolver.context(version=ssl.TLSVersion.TLSv1_2)  # resumes with no key exchange
    before, began = resident_kib(resolver), time.monotonic()
    clients = [cleanup.enter_context(resolver.connect(DOT, context))]
    session, query = clients[0].session, frame("localhost")
    while len(clients) < count:
        clients.append(client := cleanup.enter_context(resolver.connect(DOT, context, session)))
        client.sendall(query)
        receive(client)
    each = (resident_kib(resolver) - before) / count
    print(f"{each:.1f} KiB a connection, in {time.monotonic() - began:.1f} s")
    assert resolver.connections()["open"] == count and each < 24
    assert resolver.dnsperf(["www.example.com A"], "-n", 2000, "-q", 20).lost == 0
    assert all(is_served(client) for client in clients[::500])

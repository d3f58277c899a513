"""DNS over HTTPS (RFC 8484). test_dot.py covers what the two share."""
import base64
import re
import ssl
import struct

import dns.edns
import dns.message
import pytest

from encrypted import DOH, Encrypted
from lab import RESOLVER_V4, Zone, make_query, rcode, records, wait_until

ZONES = [Zone("ages.org", "a 500 CNAME b\nb 70 A 198.51.100.7\n" + "".join(
    f'huge TXT "{n:03}" ' + f'"{"x" * 250}" ' * 4 + "\n" for n in range(60)), signed=False)]
TYPE = "content-type: application/dns-message"
QUERY = make_query("localhost", id=0xfbff).to_wire()  # its base64url starts with - and _
DATA, HEADERS, PRIORITY, RST_STREAM, SETTINGS, _, PING, GOAWAY, _, CONTINUATION = range(10)
END_STREAM, END_HEADERS = 1, 4
CALM = 11


@pytest.fixture(scope="module")
def resolver(lab):
    with Encrypted(lab) as running:
        yield running


def target(wire):
    return "/dns-query?dns=" + base64.urlsafe_b64encode(wire).decode().rstrip("=")


def curl(resolver, path, *arguments, body=None):
    """Returns the status, the headers and the body."""
    folder = resolver.lab.sandbox.new_folder("curl")
    (folder / "out").touch()
    if body is not None:
        (folder / "in").write_bytes(body)
        arguments += ("--data-binary", f"@{folder}/in")
    head = resolver.lab.client.run(
        "curl", "-sS", "--noproxy", "*", "--cacert", resolver.authority.path, "-D", "-",
        "-o", folder / "out", *arguments, f"https://{RESOLVER_V4}{path}").stdout
    return (int(head.split()[1]), dict(re.findall(r"^([\w-]+): (.*)$", head, re.M)),
            (folder / "out").read_bytes())


def frame(kind, stream=0, payload=b"", flags=0):
    return len(payload).to_bytes(3, "big") + struct.pack("!BBI", kind, flags, stream) + payload


def get(stream, wire=QUERY, flags=END_STREAM | END_HEADERS):
    """In HPACK: GET, https, and the path and authority as short literals."""
    path = target(wire).encode()
    return frame(HEADERS, stream, b"\x82\x87\x04" + bytes([len(path)]) + path + b"\x01\x01x", flags)


def cancel(stream):
    return frame(RST_STREAM, stream, struct.pack("!I", 8))


def frames(client):
    with client.makefile("rb") as reader:
        while head := reader.read(9):
            yield head[3], int.from_bytes(head[5:], "big"), reader.read(
                int.from_bytes(head[:3], "big"))


def first(incoming, wanted):
    return next((stream, payload) for kind, stream, payload in incoming if kind == wanted)


@pytest.fixture
def client(resolver):
    with resolver.connect(DOH, resolver.context("h2")) as connection:
        connection.sendall(b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n" + frame(SETTINGS))
        yield connection


@pytest.mark.parametrize("tool", ["dig", "kdig"])
@pytest.mark.parametrize("method", ["+https", "+https-get"])
def test_dig_and_kdig(resolver, tool, method):
    assert resolver.run_client(tool, method, "+short", "www.example.com") == "198.51.100.80\n"


@pytest.mark.parametrize("method", ["GET", "POST"])
def test_dnsperf_is_counted_as_doh(resolver, method):
    before = resolver.ctl("stats")["traffic"]["queries"]
    report = resolver.dnsperf([f"n{n}.wild.example.com A" for n in range(20)], "-m", "doh",
                              "-p", DOH, "-n", 150, "-O", f"doh-method={method}",
                              "-O", f"doh-uri=https://{RESOLVER_V4}/dns-query")
    assert report.rcodes == {"NOERROR": 3000}
    assert resolver.ctl("stats")["traffic"]["queries"] == {**before, "doh": before["doh"] + 3000}


def test_get_post_and_head_agree(resolver):
    status, headers, body = got = curl(resolver, target(QUERY).replace("?", "?ct&") + "&x=1")
    reply = dns.message.from_wire(body)
    assert (status, reply.id, records(reply)) == (200, 0xfbff, ["127.0.0.1"])
    assert headers == {"content-type": "application/dns-message", "content-length": str(len(body)),
                       "cache-control": "max-age=10800"}
    assert curl(resolver, "/dns-query?dns=AAAA", "-H", TYPE.title() + "; x=y", body=QUERY) == got
    assert curl(resolver, target(QUERY), "--head")[:2] == (200, headers)


@pytest.mark.parametrize("name, type, code", [
    ("a.ages.org", "A", "NOERROR"), ("none.ages.org", "A", "NXDOMAIN"),
    ("huge.ages.org", "TXT", "NOERROR"), ("ages.org", "AXFR", "REFUSED")])
def test_max_age_is_the_least_ttl_and_replies_are_padded(resolver, name, type, code):
    query = make_query(name, type, options=[dns.edns.GenericOption(12, b"")])
    status, headers, body = curl(resolver, target(query.to_wire()))
    reply = dns.message.from_wire(body)
    least = min((rrset.ttl for rrset in reply.answer + reply.authority), default=0)
    assert (status, rcode(reply), headers["cache-control"]) == (200, code, f"max-age={least}")
    assert len(body) % 468 == 0


@pytest.mark.parametrize("status, path, arguments, body", [
    (400, "/dns-query", [], None),
    (400, "/dns-query?dns=AAAA", [], None),
    (400, target(QUERY) + "=", [], None),
    (400, target(QUERY).replace("_", "/"), [], None),
    (400, "/dns-query", ["-H", TYPE], b""),
    (400, "/dns-query", ["-H", TYPE], b"\xff" * 12),
    (404, target(QUERY).replace("?", "/?"), [], None),
    (405, "/dns-query", ["-X", "PUT", "-H", TYPE], QUERY),
    (204, "/dns-query", ["-X", "OPTIONS"], None),
    (413, "/dns-query", ["-H", TYPE], bytes(65536)),
    (414, target(bytes(7000)), [], None),
    (415, "/dns-query", [], QUERY),
    (415, "/dns-query", ["-H", TYPE, "-H", "content-encoding: gzip"], QUERY),
    (431, target(QUERY), ["-H", "x: " + "y" * 9000], None),
], ids=lambda value: str(value) if isinstance(value, int) else "")
def test_status_codes(resolver, status, path, arguments, body):
    found, headers, content = curl(resolver, path, *arguments, body=body)
    assert (found, content, "allow" in headers) == (status, b"", status in (204, 405))


def test_http_1_is_refused_in_the_handshake(resolver):
    with pytest.raises(ssl.SSLError, match="(?i)no.application.protocol"):
        resolver.connect(DOH, resolver.context("http/1.1"))


def test_a_stream_past_the_limit_is_refused(client):
    client.sendall(b"".join(get(2 * n + 1, flags=END_HEADERS) for n in range(129)))
    assert first(frames(client), RST_STREAM) == (257, struct.pack("!I", 7))


def test_a_miss_holds_up_no_hit_and_may_be_cancelled(lab, mock, resolver, client):
    held = []
    server = mock({"slow.org": "@ A 198.51.100.8"}, lambda *exchange: held.append(exchange))
    lab.delegate("slow.org", server.address)
    incoming = frames(client)
    client.sendall(get(1, make_query("slow.org").to_wire()) + get(3))
    assert first(incoming, DATA)[0] == 3
    wait_until(lambda: held)
    client.sendall(cancel(1) + get(5))
    assert first(incoming, DATA)[0] == 5
    server.handler = None
    for query, reply in held:
        query.send(reply)
    wait_until(lambda: resolver.ctl("stats")["traffic"]["drops"]["connection"])
    client.sendall(get(7))
    assert first(incoming, DATA)[0] == 7


@pytest.mark.parametrize("flood", [
    b"".join(get(2 * n + 1) + cancel(2 * n + 1) for n in range(210)),
    frame(PRIORITY, 1, bytes(5)) * 2001,
    get(1, flags=END_HEADERS) + frame(DATA, 1) * 2001,
], ids=["resets", "priorities", "empty data"])
def test_frames_without_responses_end_the_connection(client, flood):
    client.sendall(flood)
    assert first(frames(client), GOAWAY)[1][4:8] == struct.pack("!I", CALM)


def test_allow_and_the_path(new_lab):
    with Encrypted(new_lab(), {"allow": ["127.0.0.1"], "https": {"path": "/q"}}) as resolver:
        assert curl(resolver, target(QUERY))[0] == 404
        status, _, body = curl(resolver, "/q", "-H", TYPE, body=QUERY)
        assert (status, rcode(dns.message.from_wire(body))) == (200, "REFUSED")

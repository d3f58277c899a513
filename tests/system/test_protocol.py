"""What a client sees of the DNS protocol, over UDP and TCP alike."""
import struct

import dns.edns
import dns.flags
import dns.message
import dns.opcode
import pytest

from lab import Rootward, Zone, make_query, rcode, records
from lab.namespace import PATIENCE

ZONES = [Zone("shop.org", "www 100 A 198.51.100.7\n" + "".join(
    f'medium TXT "{n} {"x" * 200}"\n' for n in range(4)), signed=False)]

QUESTION = b"\3www\7example\3com\0\0\1\0\1"
OPT = b"\0\0\x29\x04\xd0\0\0\0\0\0\0"


def header(questions=1, additional=0, flags=0x0100):
    return struct.pack("!6H", 0x1234, flags, questions, 0, 0, additional)


def flags(reply):
    return dns.flags.to_text(reply.flags)


@pytest.fixture(scope="module")
def resolver(lab):
    """Shared by the tests that change neither its clock nor its config."""
    with Rootward(lab, {"listen": ["203.0.113.53:5300", "[2001:db8:c::53]:5300"]}) as running:
        yield running


@pytest.fixture(params=["udp", "tcp"])
def tcp(request):
    return request.param == "tcp"


@pytest.fixture
def udp(lab, resolver):
    with lab.client.socket() as client:
        client.settimeout(PATIENCE)
        client.connect(resolver.endpoint())
        yield client


def test_responses_are_minimal(resolver, tcp):
    reply = resolver.query("example.com", "MX", tcp=tcp)
    assert (flags(reply), records(reply)) == ("QR RD RA", ["10 mail.example.com."])
    assert not reply.authority and not reply.additional


def test_edns_is_answered_in_kind(resolver, tcp):
    assert resolver.query("www.example.org", edns=-1, tcp=tcp).edns == -1
    for do in False, True:
        reply = resolver.query("www.example.org", payload=4096, do=do, tcp=tcp)
        assert (reply.edns, reply.payload, reply.ednsflags) == (0, 1232, dns.flags.DO * do)


def test_unknown_options_and_flags_are_ignored(resolver, tcp):
    query = make_query("www.example.org", options=[dns.edns.GenericOption(65001, b"abc")])
    query.ednsflags |= 0x0080
    query.flags |= 0x0040
    reply = resolver.exchange(query, tcp=tcp)
    assert records(reply) == ["198.51.100.80"]
    assert (list(reply.options), reply.ednsflags, reply.flags & 0x0040) == ([], 0, 0)


def test_a_later_edns_version_gets_badvers(resolver, tcp):
    reply = resolver.query("www.example.com", edns=1, tcp=tcp)
    assert (rcode(reply), reply.edns, reply.answer) == ("BADVERS", 0, [])


@pytest.mark.parametrize("name, options, count", [
    ("medium.shop.org", {"edns": -1}, 0),
    ("medium.shop.org", {"payload": 600}, 0),
    ("medium.shop.org", {"payload": 1232}, 4),
    ("big.example.org", {"payload": 4096}, 0),
    ("big.example.org", {"payload": 512, "tcp": True}, 10),
    ("example.org", {"payload": 1}, 1),
])
def test_truncation(resolver, name, options, count):
    for _ in range(2):
        reply = resolver.query(name, "TXT", **options)
        assert (len(records(reply)), "TC" in flags(reply)) == (count, count == 0)
        assert reply.edns == options.get("edns", 0)


def test_dig_retries_a_truncated_reply_over_tcp(resolver):
    assert len(resolver.dig("big.example.com", "TXT").answers) == 10


def test_letter_case_is_echoed(resolver, tcp):
    for name in f"{tcp}.WiLd.eXample.ORG.", f"{tcp}.wIlD.Example.org.".swapcase():
        reply = resolver.query(name, tcp=tcp)
        assert (str(reply.question[0].name), str(reply.answer[0].name)) == (name, name)


def test_any_gets_a_minimal_answer(resolver, tcp):
    assert records(resolver.query("example.com", "ANY", tcp=tcp)) == ['"RFC8482" ""']


@pytest.mark.parametrize("opcode", ["IQUERY", "STATUS", "NOTIFY", "UPDATE", "15"])
def test_other_opcodes_get_notimp(udp, opcode):
    bits = dns.opcode.to_flags(dns.opcode.from_text(opcode))
    udp.send(header(flags=bits) + QUESTION)
    assert udp.recv(4096)[:4] == struct.pack("!2H", 0x1234, 0x8084 | bits)


def test_transfers_and_other_classes_are_refused(resolver):
    assert rcode(resolver.query("example.com", "AXFR", tcp=True)) == "REFUSED"
    assert rcode(resolver.query("example.com", rdclass="HS")) == "REFUSED"


@pytest.mark.parametrize("wire", [
    pytest.param(header(0), id="no question"),
    pytest.param(header(2) + QUESTION * 2, id="two questions"),
    pytest.param(header() + QUESTION[:-1], id="cut question"),
    pytest.param(header() + b"\xc0\x0c\0\1\0\1", id="pointer loop"),
    pytest.param(header() + b"\x40" + b"a" * 64 + b"\0\0\1\0\1", id="long label"),
    pytest.param(header() + b"\1a" * 128 + b"\0\0\1\0\1", id="long name"),
    pytest.param(header(1, 1) + QUESTION, id="missing record"),
    pytest.param(header(1, 2) + QUESTION + OPT * 2, id="two OPTs"),
    pytest.param(header(1, 1) + QUESTION + b"\1a" + OPT, id="OPT with a name"),
    pytest.param(header(1, 1) + QUESTION + OPT[:-1] + b"\4\0\x0a\0\x08", id="cut option"),
])
def test_malformed_queries_get_formerr(udp, wire):
    udp.send(wire)
    reply = dns.message.from_wire(udp.recv(4096))
    assert (reply.id, rcode(reply)) == (0x1234, "FORMERR")


def test_responses_and_scraps_are_dropped_and_counted(resolver, udp):
    for wire in b"", header()[:11], header(flags=0x8100) + QUESTION:
        udp.send(wire)
    udp.send(make_query("localhost", id=7).to_wire())
    assert dns.message.from_wire(udp.recv(4096)).id == 7
    drops = resolver.ctl("stats")["traffic"]["drops"]
    assert (drops["short"], drops["response"]) == (2, 1)


def test_clients_outside_allow_are_refused_even_a_cached_name(rootward, tcp):
    resolver = rootward({"allow": ["127.0.0.0/31"]})
    assert records(resolver.query("www.example.com", source="127.0.0.1", tcp=tcp))
    for where in {"source": "127.0.0.2"}, {"ipv6": True}:
        reply = resolver.query("www.example.com", tcp=tcp, **where)
        assert (rcode(reply), reply.answer) == ("REFUSED", [])


@pytest.mark.parametrize("name, type, expected", [
    ("localhost", "A", ["127.0.0.1"]),
    ("app.LocalHost", "AAAA", ["::1"]),
    ("localhost", "MX", []),
    ("1.0.0.127.in-addr.arpa", "PTR", ["localhost."]),
    ("a.invalid", "A", None),
    ("a.onion", "A", None),
    ("printer.home.arpa", "A", None),
    ("1.1.168.192.in-addr.arpa", "PTR", None),
    ("1.0.31.172.in-addr.arpa", "PTR", None),
    ("1.d.f.ip6.arpa", "PTR", None),
])
def test_special_use_names_never_reach_the_resolver(resolver, name, type, expected):
    misses = resolver.ctl("stats")["traffic"]["misses"]
    reply = resolver.query(name, type)
    assert rcode(reply) == ("NXDOMAIN" if expected is None else "NOERROR")
    assert records(reply) == (expected or [])
    assert resolver.ctl("stats")["traffic"]["misses"] == misses


def test_special_use_names_can_be_switched_off(rootward):
    reply = rootward({"special-use-names": False}).query("localhost")
    assert (rcode(reply), str(reply.authority[0].name)) == ("NXDOMAIN", ".")


@pytest.mark.parametrize("name, type, status, ttl", [
    ("www.shop.org.", "A", "NOERROR", 100),
    ("www.shop.org.", "MX", "NOERROR", 300),
    ("absent.shop.org.", "A", "NXDOMAIN", 300),
])
def test_ttls_count_down_until_the_answer_is_fetched_again(lab, rootward, name, type, status, ttl):
    resolver = rootward({"cache": {"serve-stale": False}}, faketime=True)

    def ask_after(seconds):
        resolver.clock.advance(seconds)
        with lab.leaf.capture() as capture:
            reply = resolver.query(name, type)
        assert rcode(reply) == status
        fetched = any(query.name == name for query in capture.queries)
        return fetched, (reply.answer or reply.authority)[0].ttl

    fresh = pytest.approx(ttl - 10, abs=10)  # the clock also runs by itself
    assert ask_after(0) == (True, fresh)
    assert ask_after(40) == (False, pytest.approx(ttl - 50, abs=10))
    assert ask_after(ttl - 39) == (True, fresh)

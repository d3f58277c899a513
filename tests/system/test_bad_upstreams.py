"""What hostile and frail name servers achieve, and what they cost in queries and signature checks.

Forged replies are in test_upstream.py, loops and bailiwick in test_resolution.py, colliding tags
and costly NSEC3 in test_dnssec.py, and ghost delegations in test_outages.py.
"""
import itertools
import random
import socket
import struct

import dns.edns
import dns.exception
import dns.flags
import dns.message
import dns.rrset
import pytest

from lab import RESOLVER_V4, Rootward, rcode, records, wait_until

ADDRESS = "198.51.100.1"
NUMBERS = itertools.count()
# The question, and the look-ups of the server's name in case its glue is out of date.
FEW = 4


@pytest.fixture(scope="module")
def parent(lab):
    """The server of bad.org, under which zones come and go without a restart of NSD."""
    server = lab.mock({"bad.org": ""})
    lab.delegate("bad.org", server.address)
    return server


@pytest.fixture(scope="module")
def resolver(lab):
    with Rootward(lab) as made:
        yield made


@pytest.fixture
def site(mock, parent, resolver):
    """Gives a new zone's name, its server, and a resolver that knows the zone to be unsigned."""
    zone = f"z{next(NUMBERS)}.bad.org."
    server = mock()
    glue = f"ns1.{zone} A {server.address}"
    server.serve({zone: f"* A {ADDRESS}\n{glue}"})
    parent.serve({"bad.org": f"{zone} NS ns1.{zone}\n{glue}"})
    assert records(resolver.query("warm." + zone)) == [ADDRESS]
    return zone, server, resolver


def assert_failed(reply, cause):
    assert (rcode(reply), reply.answer) == ("SERVFAIL", [])
    assert cause in "".join(option.text for option in reply.options if option.otype == dns.edns.EDE)


def refer(query, zone, hosts):
    bare = dns.message.make_response(query.message)
    bare.authority.append(dns.rrset.from_text_list(zone, 3600, "IN", "NS", hosts))
    return bare


def test_a_huge_glueless_ns_set_is_no_weapon(lab, mock, site):
    zone, server, resolver = site
    victim = mock({"victim.org": ""})
    lab.delegate("victim.org", victim.address)
    hosts = [f"n{number}.victim.org." for number in range(400)]
    server.handler = lambda query, _: refer(query, "sub." + zone, hosts)
    with resolver.cost() as cost:
        assert_failed(resolver.query("www.sub." + zone), "no address found")
    assert len({query.name for query in victim.queries}) == 5
    assert cost.queries <= 12 and cost.signature_checks == 0


@pytest.mark.parametrize("to", ["itself", "above", "aside"])
def test_a_referral_that_leads_no_deeper_is_not_followed(site, to):
    zone, server, resolver = site
    cut = {"itself": zone, "above": "org.", "aside": "other." + zone}[to]
    server.handler = lambda query, _: refer(query, cut, ["ns1." + zone])
    with resolver.cost() as cost:
        assert_failed(resolver.query("www." + zone), zone)
    assert cost.queries <= FEW and cost.signature_checks == 0


def test_an_endless_chain_of_new_aliases_is_cut_off(site):
    zone, server, resolver = site

    def handler(query, reply):
        reply.answer = [dns.rrset.from_text(query.name, 3600, "IN", "CNAME",
                                            f"a{next(NUMBERS)}.{zone}")]
        return reply

    server.handler = handler
    with resolver.cost() as cost:
        assert_failed(resolver.query("www." + zone), "more than 16 aliases")
    assert cost.queries <= 17 and cost.signature_checks == 0


def pointer(offset):
    return (0xc000 | offset).to_bytes(2, "big")


def record(owner, type, data):
    return owner + struct.pack("!HHIH", type, 1, 3600, len(data)) + data


@pytest.mark.parametrize("make", [
    lambda at: record(pointer(at), 1, bytes(4)),
    lambda at: record(b"\1a" + pointer(at), 1, bytes(4)),
    lambda at: record(pointer(at + 12), 5, pointer(at)),
    lambda at: record(pointer(12), 5, b"\1a" + pointer(at + 12)),
    lambda at: record(pointer(0x3fff), 1, bytes(4)),
], ids=["to itself", "through a label", "to and fro", "in the data", "past the end"])
def test_compression_loops(site, make):
    zone, server, resolver = site

    def handler(query, reply):
        question = query.wire[12:12 + len(reply.question[0].name.to_wire()) + 4]
        header = struct.pack("!6H", reply.id, reply.flags, 1, 1, 0, 0)
        return header + question + make(12 + len(question))

    server.handler = handler
    with resolver.cost() as cost:
        assert_failed(resolver.query("www." + zone), zone)
    assert cost.queries <= FEW and cost.signature_checks == 0


@pytest.mark.parametrize("count", [512, 513, 4000])
def test_giant_rrsets(site, count):
    zone, server, resolver = site
    giant = dns.rrset.from_text_list("www." + zone, 3600, "IN", "A", [
        f"10.0.{number // 256}.{number % 256}" for number in range(count)])

    def handler(query, reply):
        if query.name == "www." + zone and query.transport == "udp":
            reply.flags |= dns.flags.TC
        elif query.name == "www." + zone:
            reply.answer = [giant]
        return reply

    server.handler = handler
    with resolver.cost() as cost:
        reply = resolver.query("www." + zone, tcp=True)
    if count <= 512:
        assert len(records(reply)) == count
    else:
        assert_failed(reply, "too many records")
    assert cost.queries <= FEW + 1 and cost.signature_checks == 0


def test_a_slow_server_is_waited_for_and_its_pace_is_learned(site):
    zone, server, resolver = site
    server.handler = lambda query, reply: query.send(reply, delay=0.5)
    assert records(resolver.query("first." + zone)) == [ADDRESS]
    assert records(resolver.query("second." + zone)) == [ADDRESS]
    assert 2 <= len(server.asked("first." + zone)) <= 4
    assert len(server.asked("second." + zone)) <= 3


def test_a_server_that_loses_three_packets_in_ten(site):
    """Seeded by name and try, so that the order of arrival does not matter."""
    zone, server, resolver = site

    def handler(query, reply):
        seed = f"{query.name.partition('.')[0]} {len(server.asked(query.name))}"
        return reply if random.Random(seed).random() >= 0.3 else None

    server.handler = handler
    with resolver.cost() as cost:
        report = resolver.dnsperf((f"n{number}.{zone} A" for number in range(100)), "-q", 25)
    assert report.rcodes["NOERROR"] >= 97
    # Each name takes 1 / 0.7 tries on average.
    assert 120 <= cost.queries + cost.timeouts <= 300 and cost.signature_checks == 0


def test_a_server_that_resets_tcp(site):
    zone, server, resolver = site

    def handler(query, reply):
        if query.transport == "udp":
            reply.flags |= dns.flags.TC
            return reply
        query.connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        return query.connection.shutdown(socket.SHUT_RD)  # the mock then closes, with a reset

    server.handler = handler
    with resolver.cost() as cost:
        assert_failed(resolver.query("www." + zone), "reset")
    assert cost.queries <= FEW and cost.signature_checks == 0


@pytest.mark.parametrize("forwarded", [False, True])
def test_silence_for_one_zone_does_not_close_a_server_to_another(lab, mock, rootward, forwarded):
    def handler(query, reply):
        reply.flags |= dns.flags.RA
        return None if query.name.endswith("mute.org.") else reply

    server = mock({"loud.org": f"* A {ADDRESS}"}, handler)
    if not forwarded:
        lab.delegate("mute.org", server.address)
        lab.delegate("loud.org", server.address)
    zones = [{"zone": "org", "addresses": [server.address]}] if forwarded else []
    resolver = rootward({"listen": [f"{RESOLVER_V4}:5300"], "forward-zones": zones,
                         "dnssec": {"validate": False}}, faketime=True)

    def is_rested():
        try:
            reply = resolver.query(f"n{next(NUMBERS)}.mute.org", timeout=0.1)
        except dns.exception.Timeout:
            return resolver.clock.advance(3)
        return "not been answering" in reply.options[0].text

    wait_until(is_rested, "the server to be rested", 60)
    assert records(resolver.query("www.loud.org")) == [ADDRESS]

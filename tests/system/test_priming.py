"""Priming (RFC 9609), watched from the root servers' side."""
import re

import dns.flags
import dns.rcode
import dns.rrset
import pytest

from lab import rcode, records, wait_until

HINTS = ["192.0.2.51", "192.0.2.52", "192.0.2.53", "2001:db8:a::51"]
ROOT_A, ROOT_B = ["192.0.2.61", "2001:db8:a::61"], ["192.0.2.62", "2001:db8:a::62"]
ROOTS = ROOT_A + ROOT_B
WWW = ["198.51.100.80"]


def root_zone(ttl=1000):
    """Two root servers, none of them at a hint, and the lab's own `org`."""
    return {".": f"""$TTL {ttl}
        @ NS a.roots
        @ NS b.roots
        a.roots A {ROOT_A[0]}
        a.roots AAAA {ROOT_A[1]}
        b.roots A {ROOT_B[0]}
        b.roots AAAA {ROOT_B[1]}
        org NS ns.org
        ns.org A 192.0.2.11"""}


@pytest.fixture
def root(mock):
    """One server behind the hints and the real addresses; `destination` tells them apart."""
    return mock(root_zone(), addresses=HINTS + ROOTS)


@pytest.fixture
def start(rootward):
    def start(hints=HINTS, priming=True, resolver=None, **options):
        return rootward({"root": {"hints": hints, "priming": priming, "local": {"enabled": False}},
                         "dnssec": {"validate": False}, "resolver": resolver or {}}, **options)
    return start


def is_priming(query):
    return (query.name, query.type) == (".", "NS")


def primings(root):
    return root.asked(".", "NS")


def status(resolver):
    return resolver.ctl("status")["priming"]


def wait_for(resolver, counter, count=1):
    return wait_until(lambda: (now := status(resolver))[counter] >= count and now, counter)


def advance(resolver, seconds):
    """The status request wakes the thread that primes, which then sees the new time."""
    resolver.clock.advance(seconds)
    status(resolver)


def root_addresses_used(root, resolver):
    """Where questions about TLDs go."""
    for number in range(8):
        assert rcode(resolver.query(f"tld{number}")) == "NXDOMAIN"
    return {query.destination for query in root.queries if query.name.startswith("tld")}


def test_the_query_is_as_the_rfc_asks(root, start):
    primed = wait_for(start(), "successes")
    [query] = root.queries
    assert query.message.question[0].to_text() == ". IN NS"
    assert not query.message.flags & dns.flags.RD
    assert query.message.edns == 0 and query.message.payload >= 1024
    assert query.destination in HINTS
    assert (primed["state"], primed["servers"], primed["addresses"]) == ("primed", 2, 4)


def test_hint_and_port_are_random(root, start):
    resolver = start()

    def restart_until_they_differ():
        wait_for(resolver, "successes")
        resolver.restart()
        return (len({query.destination for query in primings(root)}) > 1
                and len({query.port for query in primings(root)}) > 1)

    assert wait_until(restart_until_they_differ)


@pytest.mark.parametrize("off", ["ipv4", "ipv6"])
def test_a_family_that_is_off_is_never_used(root, start, off):
    resolver = start(resolver={off: False})
    assert wait_for(resolver, "successes")["addresses"] == 2
    root_addresses_used(root, resolver)
    assert {":" in query.destination for query in root.queries} == {off == "ipv4"}


def test_hints_without_a_route_are_passed_over(root, start):
    resolver = start([f"2001:db8:dead::{host}" for host in range(1, 13)] + HINTS[:1])
    assert wait_for(resolver, "successes")["failures"] == 0


def test_silence_leads_to_another_address(root, start):
    root.handler = lambda query, reply: reply if len(root.queries) > 2 else None
    assert wait_for(start(), "successes")["failures"] == 0
    assert len({query.destination for query in root.queries}) == len(root.queries) >= 3


def with_servfail(reply):
    reply.set_rcode(dns.rcode.SERVFAIL)


def without_aa(reply):
    reply.flags &= ~dns.flags.AA


def without_answer(reply):
    reply.answer = []


def with_another_owner(reply):
    reply.answer = [dns.rrset.from_text("org.", 1000, "IN", "NS", "a.roots.")]


def with_authority(reply):
    reply.authority = [dns.rrset.from_text(".", 1000, "IN", "NS", "a.roots.")]


@pytest.mark.parametrize("spoil, cause", [
    (with_servfail, "SERVFAIL"), (without_aa, "AA"), (without_answer, "no NS RRset"),
    (with_another_owner, "no NS RRset"), (with_authority, "authority section")])
def test_a_bad_reply_is_refused_and_the_hints_serve(root, start, spoil, cause):
    def handler(query, reply):
        if is_priming(query):
            spoil(reply)
        return reply

    root.handler = handler
    resolver = start()
    failing = wait_for(resolver, "failures")
    assert (failing["state"], failing["successes"]) == ("failing", 0)
    resolver.wait_for_log(f"no root server gives a valid priming reply.*{cause}")
    assert sorted(query.destination for query in primings(root)[:len(HINTS)]) == HINTS
    assert root_addresses_used(root, resolver) <= set(HINTS)


def test_clients_do_not_wait_for_priming(root, start):
    root.handler = lambda query, reply: None if is_priming(query) else reply
    resolver = start(HINTS[:1])
    assert records(resolver.query("www.example.org")) == WWW
    assert "no root server answers" in wait_for(resolver, "failures")["last_failure"]
    resolver.wait_for_log("no root server answers.*resolving from the hints")


def test_retries_back_off_until_one_succeeds(root, start):
    root.handler = lambda query, reply: without_aa(reply) or reply
    resolver = start(HINTS[:1], faketime=True)
    for failures in range(1, 7):
        wait_for(resolver, "failures", failures)
        if failures < 6:
            advance(resolver, 2 ** failures)
    asked = len(root.queries)
    root.handler = None
    advance(resolver, 8)
    assert status(resolver)["state"] == "failing" and len(root.queries) == asked
    advance(resolver, 80)
    assert wait_for(resolver, "successes")["state"] == "primed"


def test_a_truncated_reply_is_asked_for_over_tcp(root, start):
    def handler(query, reply):
        if query.transport == "udp":
            reply.flags |= dns.flags.TC
        return reply

    root.handler = handler
    wait_for(start(), "successes")
    assert [query.transport for query in root.queries] == ["udp", "tcp"]


@pytest.mark.parametrize("kept, missing", [
    (3, {("b.roots.", "AAAA")}),
    (0, {(name, type) for name in ("a.roots.", "b.roots.") for type in ("A", "AAAA")})])
def test_missing_addresses_are_asked_for_directly(root, start, kept, missing):
    def handler(query, reply):
        reply.additional = sorted(reply.additional, key=lambda rrset: rrset.name)[:kept]
        return reply

    root.handler = handler
    assert wait_for(start(), "successes")["addresses"] == 4
    assert len(primings(root)) == 1
    assert {(query.name, query.type) for query in root.queries[1:]} == missing
    assert not any(query.message.flags & dns.flags.RD for query in root.queries)


def test_a_failed_address_query_does_not_fail_the_priming(root, start):
    def handler(query, reply):
        reply.additional = reply.additional[:1]
        return reply if is_priming(query) else with_servfail(reply) or reply

    root.handler = handler
    primed = wait_for(start(), "successes")
    assert (primed["addresses"], primed["failures"]) == (1, 0)
    assert len(root.queries) == 1 + 3 * 2


def test_only_permitted_addresses_of_the_named_servers_count(root, start):
    def handler(query, reply):
        reply.additional += [dns.rrset.from_text("other.roots.", 1000, "IN", "A", HINTS[0]),
                             dns.rrset.from_text("a.roots.", 1000, "IN", "A", "127.0.0.1")]
        return reply

    root.handler = handler
    assert wait_for(start(), "successes")["addresses"] == 4


def test_primed_addresses_replace_the_hints(root, start):
    resolver = start()
    wait_for(resolver, "successes")
    assert root_addresses_used(root, resolver) <= set(ROOTS)


def test_hints_never_reach_a_client(root, start, tmp_path):
    hints = tmp_path / "named.root"
    hints.write_text(f". 3600000 NS hint.roots.\nhint.roots. 3600000 A {HINTS[0]}\n")
    root.handler = lambda query, reply: (is_priming(query) and with_servfail(reply)) or reply
    resolver = start(str(hints))
    reply = resolver.query(".", "NS")
    assert (rcode(reply), reply.answer, reply.authority) == ("SERVFAIL", [], [])
    assert rcode(resolver.query("hint.roots")) == "NXDOMAIN"


def test_one_priming_per_ttl_whatever_clients_ask(root, start):
    resolver = start(faketime=True)
    wait_for(resolver, "successes")
    for _ in range(4):
        assert records(resolver.query(".", "NS")) == ["a.roots.", "b.roots."]
        advance(resolver, 200)
    assert len(primings(root)) == 1
    advance(resolver, 110)
    wait_for(resolver, "successes", 2)
    advance(resolver, 200)
    assert records(resolver.query(".", "NS")) == ["a.roots.", "b.roots."]
    assert [query.destination in ROOTS for query in primings(root)] == [False, True]


def test_a_short_ttl_is_prefetched_at_the_cached_addresses(root, start):
    root.serve(root_zone(ttl=20))
    resolver = start(faketime=True)
    wait_for(resolver, "successes")
    advance(resolver, 17)
    wait_for(resolver, "successes", 2)
    assert primings(root)[1].destination in ROOTS


def test_a_ttl_of_zero_causes_no_storm(root, start):
    root.serve(root_zone(ttl=0))
    resolver = start()
    assert records(resolver.query("www.example.org")) == WWW
    first, second = wait_until(lambda: len(primings(root)) > 1 and primings(root)[:2])
    assert second.time - first.time > 1.5


def test_the_hints_come_back_when_the_cached_addresses_fail(root, start):
    resolver = start(faketime=True)
    wait_for(resolver, "successes")
    root.handler = lambda query, reply: (query.destination in ROOTS and without_aa(reply)) or reply
    advance(resolver, 910)
    wait_for(resolver, "successes", 2)
    _, *cached, last = [query.destination for query in primings(root)]
    assert sorted(cached) == sorted(ROOTS) and last in HINTS


def test_with_priming_off_the_hints_are_used_as_they_are(root, start):
    resolver = start(priming=False)
    assert root_addresses_used(root, resolver) <= set(HINTS)
    assert not primings(root) and status(resolver)["state"] == "off"


def test_new_hints_are_primed_from_on_reload(root, start):
    resolver = start(HINTS[:1])
    wait_for(resolver, "successes")
    resolver.reload({"root": {"hints": HINTS[1:2]}})
    wait_until(lambda: len(primings(root)) == 2)
    assert [query.destination for query in primings(root)] == HINTS[:2]


@pytest.mark.parametrize("name, built_in", [
    ("named-2017.root", False), ("named-2021.root", False), ("named-2026.root", False),
    ("dig-output-2018.ca", False), ("named-2026.root", True)])
def test_every_address_of_real_hints_is_tried(mock, start, shared, name, built_in):
    """The real root addresses are put on the loopback of the sealed namespace."""
    path = shared / "data/hints" / name
    addresses = re.findall(r"^[^;\n]*\s(?:A|AAAA)\s+(\S+)", path.read_text(), re.MULTILINE)
    root = mock(root_zone(), addresses=addresses + ROOTS)
    count = len(addresses)
    root.handler = lambda query, reply: (len(root.queries) < count and without_aa(reply)) or reply
    wait_for(start(None if built_in else str(path)), "successes")
    assert sorted(query.destination for query in root.queries[:count]) == sorted(addresses)

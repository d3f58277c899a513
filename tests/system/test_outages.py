"""Prefetch, serve-stale, the life of delegations, and answers made from cached denials."""
import random
import string

import dns.edns
import dns.flags
import dns.rcode
import pytest

from lab import Capture, Zone, rcode, records, wait_until
from lab.authority import Authority
from lab.zones import DAY, NSEC3

STALE, STALE_NXDOMAIN = 3, 19
OLD, NEW = "198.51.100.1", "198.51.100.2"
TTL = 600
STALE_TTL = 30


def random_labels(seed, count):
    chance = random.Random(seed)
    return ["".join(chance.choices(string.ascii_lowercase, k=12)) for _ in range(count)]


HUNDRED_NAMES = "\n".join(f"{label} A {OLD}" for label in random_labels(1, 100))
ZONES = [
    Zone("nsec.com", HUNDRED_NAMES),
    Zone("nsec3.com", HUNDRED_NAMES, sign_options=NSEC3),
    Zone("opt-out.com", HUNDRED_NAMES, sign_options=(*NSEC3, "-p")),
    Zone("plain.com", HUNDRED_NAMES, signed=False),
    Zone("shop.com", f"www {TTL} A {OLD}"),
]


def zone_text(address):
    return f"@ {TTL} SOA ns1 hostmaster 1 1 1 1 {TTL}\nwww {TTL} A {address}"


def reasons(reply):
    return {option.code: option.text for option in reply.options if option.otype == dns.edns.EDE}


def is_secure(reply):
    return bool(reply.flags & dns.flags.AD)


def silence(query, reply):
    return None


def failure(query, reply):
    reply.set_rcode(dns.rcode.SERVFAIL)
    reply.answer, reply.authority = [], []
    return reply


@pytest.fixture
def server(lab, mock):
    made = mock({"frail.org": zone_text(OLD)}, addresses=["192.0.2.99"])
    lab.delegate("frail.org", made.address)
    return made


@pytest.fixture
def resolver(rootward, server):
    """Has www.frail.org cached, and the server has since changed it."""
    made = rootward(faketime=True)
    assert records(made.query("www.frail.org")) == [OLD]
    server.serve({"frail.org": zone_text(NEW)})
    server.queries.clear()
    return made


def assert_stale(reply):
    assert records(reply) == [OLD]
    assert 0 < reply.answer[0].ttl <= STALE_TTL
    assert "frail.org" in reasons(reply)[STALE]


def assert_fresh(reply):
    assert (records(reply), reasons(reply)) == ([NEW], {})


def assert_failed(reply):
    assert rcode(reply) == "SERVFAIL"
    assert reasons(reply) and STALE not in reasons(reply)


def wait_for_resolutions(resolver):
    wait_until(lambda: resolver.ctl("stats")["resolver"]["in_flight"] == 0, "resolutions to end")


def test_a_late_hit_is_prefetched_once(resolver, server):
    resolver.clock.advance(TTL - 120)
    assert records(resolver.query("www.frail.org")) == [OLD]
    wait_for_resolutions(resolver)
    assert not server.queries
    resolver.clock.advance(65)
    assert records(resolver.query("www.frail.org")) == [OLD]
    wait_until(lambda: records(resolver.query("www.frail.org")) == [NEW], "the prefetch")
    resolver.clock.advance(120)
    assert_fresh(resolver.query("www.frail.org", flags=""))
    assert len({query.message.id for query in server.asked("www.frail.org")}) == 1


def test_prefetch_renews_a_whole_chain(rootward, server):
    server.serve({"frail.org": zone_text(OLD) + f"\nalias {TTL} CNAME www"})
    resolver = rootward(faketime=True)
    resolver.query("alias.frail.org")
    resolver.clock.advance(TTL - 55)
    wait_until(lambda: min(rrset.ttl for rrset in resolver.query("alias.frail.org").answer) > 60,
               "both links to be renewed")


def test_a_failed_prefetch_keeps_the_answer(resolver, server):
    server.handler = failure
    resolver.clock.advance(TTL - 55)
    resolver.query("www.frail.org")
    wait_until(lambda: server.queries, "the prefetch")
    wait_for_resolutions(resolver)
    reply = resolver.query("www.frail.org")
    assert (records(reply), reasons(reply)) == ([OLD], {})


def test_prefetch_can_be_turned_off(resolver, server):
    resolver.reload({"cache": {"prefetch": False}})
    resolver.clock.advance(TTL - 55)
    assert records(resolver.query("www.frail.org")) == [OLD]
    wait_for_resolutions(resolver)
    assert not server.queries


def test_nothing_is_stale_while_the_servers_answer(resolver):
    resolver.clock.advance(TTL + 1)
    assert_fresh(resolver.query("www.frail.org"))


@pytest.mark.parametrize("outage", [silence, failure])
def test_stale_answer_and_recovery(resolver, server, outage):
    server.handler = outage
    resolver.clock.advance(TTL + 1)
    assert_stale(resolver.query("www.frail.org"))
    assert_stale(resolver.query("www.frail.org", tcp=True))
    server.handler = None

    def is_renewed():
        resolver.clock.advance(STALE_TTL + 1)
        return records(resolver.query("www.frail.org")) == [NEW]

    wait_until(is_renewed, "recovery")
    assert_fresh(resolver.query("www.frail.org"))


def test_stale_hits_spare_the_servers(resolver, server):
    server.handler = failure
    resolver.clock.advance(DAY // 2)
    assert_stale(resolver.query("www.frail.org"))
    server.queries.clear()
    for _ in range(10):
        assert_stale(resolver.query("www.frail.org"))
    wait_for_resolutions(resolver)
    assert not server.queries


def test_a_slow_answer_replaces_the_stale_one(resolver, server):
    server.handler = silence
    resolver.clock.advance(TTL + 1)
    assert_stale(resolver.query("www.frail.org"))
    server.handler = None
    for query in server.asked():
        query.send(Authority({"frail.org": zone_text(NEW)}).answer(query.message))
    wait_until(lambda: records(resolver.query("www.frail.org")) == [NEW], "the late answer")


def test_stale_nxdomain(resolver, server):
    assert rcode(resolver.query("no.frail.org")) == "NXDOMAIN"
    server.handler = failure
    resolver.clock.advance(TTL + 1)
    reply = resolver.query("no.frail.org")
    assert rcode(reply) == "NXDOMAIN"
    assert "frail.org" in reasons(reply)[STALE_NXDOMAIN]


def test_renewing_a_stale_answer_does_not_extend_its_age_limit(resolver, server):
    server.handler = failure
    resolver.clock.advance(TTL)
    for _ in range(3):
        resolver.clock.advance(DAY // 3 - 60)
        assert_stale(resolver.query("www.frail.org"))
    resolver.clock.advance(240)
    assert_failed(resolver.query("www.frail.org"))


def test_serve_stale_can_be_turned_off(resolver, server):
    resolver.reload({"cache": {"serve-stale": False}})
    server.handler = failure
    resolver.clock.advance(TTL + 1)
    assert_failed(resolver.query("www.frail.org"))


@pytest.mark.parametrize("age", [TTL + 1, DAY // 2], ids=["keys cached", "keys expired"])
def test_secure_data_is_served_stale_when_the_servers_are_dead(lab, cleanup, rootward, age):
    resolver = rootward(faketime=True)
    assert is_secure(resolver.query("www.shop.com", do=True))
    cleanup.callback(lab.leaf.start)
    lab.leaf.stop()
    resolver.clock.advance(age)
    reply = resolver.query("www.shop.com", do=True)
    assert records(reply, "A") == [OLD]
    assert "shop.com" in reasons(reply)[STALE]


def test_data_found_bogus_is_never_served_stale(new_lab, rootward):
    lab = new_lab(ZONES[-1:])
    resolver = rootward(lab=lab, faketime=True)
    assert is_secure(resolver.query("www.shop.com", do=True))
    lab.leaf.stop()
    path = lab.internet.zone_file("shop.com")
    path.write_text(path.read_text().replace(OLD, NEW))
    lab.leaf.start()
    resolver.clock.advance(TTL + 1)
    assert_failed(resolver.query("www.shop.com"))
    assert records(resolver.query("www.shop.com", flags="RD CD")) == [NEW]
    lab.leaf.stop()
    resolver.clock.advance(120)
    assert_failed(resolver.query("www.shop.com"))


def test_a_delegation_ends_with_its_parents_ttl(lab, mock, rootward):
    """The child keeps offering a longer-lived NS set, as a ghost domain does."""
    child = mock(addresses=["192.0.2.98"])
    child.serve({"ghost.parent.org": f"@ {DAY} NS ns\nns {DAY} A {child.address}\n* {DAY} A {OLD}"})
    parent = mock({"parent.org": f"ghost {TTL} NS ns.ghost\nns.ghost {TTL} A {child.address}"})
    lab.delegate("parent.org", parent.address)
    resolver = rootward(faketime=True)
    assert records(resolver.query("a.ghost.parent.org")) == [OLD]
    parent.serve({"parent.org": zone_text(OLD)})
    resolver.clock.advance(TTL - 100)
    assert records(resolver.query("ghost.parent.org", "NS")) == ["ns.ghost.parent.org."]
    assert records(resolver.query("b.ghost.parent.org")) == [OLD]
    resolver.clock.advance(101)
    with resolver.cost() as cost:
        assert rcode(resolver.query("c.ghost.parent.org")) == "NXDOMAIN"
    assert cost.queries <= 3 and cost.signature_checks == 0
    assert not child.asked("c.ghost.parent.org")


@pytest.mark.parametrize("zone, is_proved", [("nsec.com", True), ("nsec3.com", True),
                                             ("opt-out.com", False), ("plain.com", False)])
def test_only_a_secure_nxdomain_covers_the_names_beneath(lab, rootward, zone, is_proved):
    resolver = rootward(faketime=True)
    assert rcode(resolver.query(f"gone.{zone}")) == "NXDOMAIN"
    with lab.leaf.capture() as capture:
        reply = resolver.query(f"a.b.gone.{zone}", "TXT", do=True)
    assert (rcode(reply), is_secure(reply)) == ("NXDOMAIN", is_proved)
    assert bool(capture.queries) != is_proved


@pytest.mark.parametrize("zone", ["nsec.com", "nsec3.com"])
def test_a_proof_denies_other_types_until_it_expires(lab, rootward, zone):
    resolver = rootward(faketime=True)
    name = f"{random_labels(1, 1)[0]}.{zone}"
    resolver.query(name, "TXT")
    with lab.leaf.capture() as capture:
        reply = resolver.query(name, "MX", do=True)
        assert (rcode(reply), reply.answer, is_secure(reply)) == ("NOERROR", [], True)
        assert not capture.queries
        assert records(resolver.query(name)) == [OLD]
        resolver.clock.advance(301)
        resolver.query(name, "SRV")
    assert "SRV" in [query.type for query in capture.queries]


def upstream_cost(lab, resolver, zone, count):
    """Counts what reaches any server, from a cold cache."""
    with Capture(lab.upstream, lab.root.addresses + lab.tld.addresses
                 + lab.leaf.addresses) as capture:
        report = resolver.dnsperf(f"{label}.{zone} A" for label in random_labels(2, count))
    assert report.rcodes == {"NXDOMAIN": count}
    print(f"{count} names under {zone} cost {len(capture.queries)} queries")
    return len(capture.queries)


@pytest.mark.parametrize("zone", ["nsec.com", "nsec3.com"])
def test_random_names_are_denied_from_the_cache(lab, rootward, zone):
    assert upstream_cost(lab, rootward(), zone, 10000) < 300


def test_opt_out_spans_deny_nothing(lab, rootward):
    assert upstream_cost(lab, rootward(), "opt-out.com", 500) >= 500

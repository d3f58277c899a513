"""Recursion, against NSD and against servers that misbehave."""
import contextlib

import dns.flags
import dns.message
import dns.rcode
import dns.rdatatype
import dns.rrset
import pytest

from lab import Zone, make_query, rcode, records, wait_until

WWW = "198.51.100.80"
# The most upstream queries that any peer lets one question cost.
BUDGET = 200
CDN_HOPS = 8


def cdn_name(hop):
    return f"e{hop}.a.b.c.edge.cdn{hop}.{('com', 'net', 'org')[hop % 3]}."


def cdn_zone(hop):
    """Each hop is deep in a zone of its own, whose servers have no glue."""
    data = f"CNAME {cdn_name(hop + 1)}" if hop < CDN_HOPS else "A 198.51.100.44"
    home = "example.org." if cdn_name(hop).endswith("net.") else "example.net."
    return Zone(cdn_name(hop).partition(".edge.")[2], f"{cdn_name(hop)} {data}", signed=False,
                nameservers=("ns1." + home, "ns2." + home))


ZONES = [
    Zone("glueless.com", "www A 198.51.100.2", nameservers=("ns1.example.net.",)),
    Zone("inner.example.com", "www A 198.51.100.3"),
    Zone("chain.com", r"""
        first CNAME second.chain.org.
        dangling CNAME nowhere.example.net.
        moved DNAME example.net.
        odd TYPE65280 \# 4 c00c0102
        ping CNAME pong.chain.org.
        in.empty A 198.51.100.4
        spiral DNAME deeper.spiral.chain.org.
        """),
    Zone("chain.org", """
        second CNAME alias.example.net.
        pong CNAME ping.chain.com.
        spiral DNAME spiral.chain.com.
        """, signed=False),
    *map(cdn_zone, range(CDN_HOPS + 1)),
]


def rrset(text):
    name, kind, data = text.split(None, 2)
    return dns.rrset.from_text(name, 3600, "IN", kind, data)


def with_rcode(code):
    def handler(query, reply):
        bare = dns.message.make_response(query.message)
        bare.set_rcode(code)
        return bare
    return handler


def refer_upward(query, reply):
    bare = dns.message.make_response(query.message)
    bare.authority.append(rrset(". NS a.root-servers.net."))
    return bare


def drop(query, reply):
    return None


@pytest.fixture
def served(lab, mock):
    """Delegates a zone to a new mock server, which has `www` and a wildcard unless told other."""
    def start(zone, handler=None, text=f"www A {WWW}\n* A {WWW}"):
        server = mock({zone: text}, handler)
        lab.delegate(zone, server.address)
        return server
    return start


@pytest.mark.parametrize("minimise", [True, False])
def test_answers(rootward, minimise):
    resolver = rootward({"resolver": {"qname-minimisation": minimise}})
    expected = {
        ("www.example.com", "A"): [WWW],
        ("www.example.org", "AAAA"): ["2001:db8:f::80"],
        ("unsigned.com", "MX"): ["10 mail.unsigned.com."],
        ("a.b.wild.example.net", "A"): ["198.51.100.99"],
        ("www.glueless.com", "A"): ["198.51.100.2"],
        ("www.inner.example.com", "A"): ["198.51.100.3"],
        ("in.empty.chain.com", "A"): ["198.51.100.4"],
        ("odd.chain.com", "TYPE65280"): [r"\# 4 c00c0102"],
        ("first.chain.com", "CNAME"): ["second.chain.org."],
        ("first.chain.com", "A"): ["second.chain.org.", "alias.example.net.", "www.example.net.",
                                   WWW],
        ("www.moved.chain.com", "A"): ["example.net.", "www.example.net.", WWW],
        ("example.com", "NS"): ["ns1.example.com.", "ns2.example.com."],
    }
    for _ in ("cold", "cached"):
        assert {question: records(resolver.query(*question)) for question in expected} == expected


@pytest.mark.parametrize("name, type, code, chain, zone", [
    ("nowhere.example.com", "A", "NXDOMAIN", [], "example.com."),
    ("www.example.com", "TXT", "NOERROR", [], "example.com."),
    ("empty.chain.com", "A", "NOERROR", [], "chain.com."),
    ("a.b.no-such-tld", "A", "NXDOMAIN", [], "."),
    ("dangling.chain.com", "A", "NXDOMAIN", ["nowhere.example.net."], "example.net."),
    ("cdn.example.com", "TXT", "NOERROR", ["www.example.net."], "example.net."),
])
def test_denials_carry_the_last_zones_soa(rootward, name, type, code, chain, zone):
    reply = rootward().query(name, type)
    assert (rcode(reply), records(reply)) == (code, chain)
    assert [(str(soa.name), soa.rdtype) for soa in reply.authority] == [(zone, dns.rdatatype.SOA)]
    assert reply.authority[0].ttl <= 300


def test_ds_comes_from_the_parent(lab, rootward):
    resolver = rootward()
    resolver.query("www.example.com")
    ds = lab.internet.signer.ds(lab.internet.zones["example.com."])
    assert records(resolver.query("example.com", "DS")) == [ds.partition(" DS ")[2]]


def test_cdn_chain_resolves_from_cold(rootward):
    reply = rootward().query(cdn_name(0))
    assert records(reply) == [*map(cdn_name, range(1, CDN_HOPS + 1)), "198.51.100.44"]


def test_delegations_are_cached(lab, rootward):
    resolver = rootward()
    resolver.query("www.example.com")
    with lab.tld.capture() as tld, lab.leaf.capture() as leaf:
        assert records(resolver.query("mail.example.com")) == ["198.51.100.25"]
        assert records(resolver.query("www.example.com")) == [WWW]
    assert tld.queries == []
    assert [query.name for query in leaf.queries].count("mail.example.com.") == 1
    assert "www.example.com." not in [query.name for query in leaf.queries]


@pytest.mark.parametrize("minimise", [True, False])
def test_what_upper_servers_see(lab, rootward, minimise):
    name = "secret.wild.example.com."
    resolver = rootward({"resolver": {"qname-minimisation": minimise}})
    with lab.root.capture() as root, lab.tld.capture() as tld:
        assert records(resolver.query(name)) == ["198.51.100.99"]
    for capture, least in ((root, "com."), (tld, "example.com.")):
        seen = {query.name for query in capture.queries if query.name.endswith("com.")}
        assert seen - {"com."} == {least if minimise else name} - {"com."}
        assert seen and not any(query.message.flags & dns.flags.RD for query in capture.queries)


def test_minimisation_survives_nxdomain_for_an_empty_non_terminal(served, rootward):
    def deny_empty(query, reply):
        if query.name == "b.broken.org.":
            reply.set_rcode(dns.rcode.NXDOMAIN)
        return reply

    served("broken.org", deny_empty, f"a.b A {WWW}")
    assert records(rootward().query("a.b.broken.org")) == [WWW]


def test_minimisation_of_many_labels_is_bounded(served, rootward):
    server = served("deep.org")
    assert records(rootward().query("x." * 100 + "deep.org")) == [WWW]
    assert len({query.name for query in server.queries if query.name.startswith("x.")}) <= 10


@pytest.mark.parametrize("family, other", [("ipv4", "ipv6"), ("ipv6", "ipv4")])
def test_one_address_family(lab, rootward, family, other):
    with lab.root.capture() as root, lab.leaf.capture() as leaf:
        resolver = rootward({"resolver": {other: False}})
        assert records(resolver.query("www.glueless.com")) == ["198.51.100.2"]
    assert {":" in query.destination for query in root.queries + leaf.queries} == {family == "ipv6"}


def test_truncated_reply_is_asked_again_over_tcp(lab, rootward):
    with lab.leaf.capture() as leaf:
        assert len(records(rootward().query("big.example.org", "TXT", tcp=True))) == 10
    transports = [query.transport for query in leaf.queries if query.type == "TXT"]
    assert (transports[0], transports[-1]) == ("udp", "tcp")


def test_server_without_edns(served, rootward):
    def reject_edns(query, reply):
        if query.message.edns < 0:
            return reply
        bare = with_rcode(dns.rcode.FORMERR)(query, reply)
        bare.use_edns(False)
        return bare

    served("old.org", reject_edns)
    assert records(rootward().query("www.old.org")) == [WWW]


def test_equal_questions_are_merged(lab, served, rootward):
    held = []
    server = served("merge.org", lambda query, reply: (
        held.append((query, reply)) if query.name == "www.merge.org." else reply))
    resolver = rootward()
    with lab.client.socket() as udp:
        udp.settimeout(20)
        udp.connect(resolver.endpoint())
        for number in range(20):
            name = "www.merge.org" if number % 2 else "WWW.Merge.org"
            udp.send(make_query(name, id=number).to_wire())
        wait_until(lambda: held, "the upstream query")
        resolver.query("www.example.com")  # queued behind the twenty
        server.handler = None
        for query, reply in held:
            query.send(reply)
        replies = [dns.message.from_wire(udp.recv(4096)) for _ in range(20)]
    assert sorted(reply.id for reply in replies) == list(range(20))
    assert all(records(reply) == [WWW] for reply in replies)
    # On a busy machine, the one question is sent again while it is held.
    assert len(server.asked("www.merge.org")) <= 4


def test_forward_zone(lab, mock, rootward):
    def recurse(query, reply):
        reply.flags = reply.flags & ~dns.flags.AA | dns.flags.RA
        return reply

    forwarder = mock({"example.org": "a.b.c A 198.51.100.5"}, recurse, port=5353)
    resolver = rootward({"forward-zones": [
        {"zone": "example.org", "addresses": [f"{forwarder.address}:5353"]}]})
    with lab.tld.capture() as tld:
        assert records(resolver.query("a.b.c.example.org")) == ["198.51.100.5"]
        assert rcode(resolver.query("www.example.org")) == "NXDOMAIN"
        assert records(resolver.query("www.example.com")) == [WWW]
    assert {query.name for query in forwarder.asked(type="A")} == {"a.b.c.example.org.",
                                                                   "www.example.org."}
    assert all(query.message.flags & dns.flags.RD for query in forwarder.queries)
    assert not [query for query in tld.queries if query.type == "A" and "example.org" in query.name]


def test_failing_forwarder_is_not_bypassed(mock, rootward):
    forwarder = mock(handler=with_rcode(dns.rcode.SERVFAIL))
    resolver = rootward({"forward-zones": [{"zone": ".", "addresses": [forwarder.address]}]})
    assert rcode(resolver.query("www.example.com")) == "SERVFAIL"


@pytest.mark.parametrize("fault", [
    with_rcode(dns.rcode.REFUSED), with_rcode(dns.rcode.SERVFAIL), refer_upward, drop,
    lambda query, reply: reply.to_wire()[:-3],
], ids=["refused", "servfail", "upward", "silent", "cut-short"])
def test_bad_server_gives_way_to_a_good_one(lab, mock, rootward, fault):
    """Whichever server is asked first turns out to be the bad one."""
    first = []

    def handler(query, reply):
        first.append(query.destination)
        return fault(query, reply) if query.destination == first[0] else reply

    server = mock({"mixed.org": f"www A {WWW}"}, handler)
    lab.delegate("mixed.org", *server.addresses)
    assert records(rootward().query("www.mixed.org")) == [WWW]


def test_closed_and_unroutable_addresses_are_passed_over(lab, mock, rootward):
    server = mock({"sparse.org": f"www A {WWW}"})
    lab.upstream.add_addresses("192.0.2.98")
    lab.delegate("sparse.org", "192.0.2.98", "192.0.2.99", server.address)
    assert records(rootward().query("www.sparse.org")) == [WWW]


def test_lame_zone_fails_cheaply(served, rootward):
    server = served("lame.org", with_rcode(dns.rcode.REFUSED))
    assert rcode(rootward().query("www.lame.org")) == "SERVFAIL"
    assert 1 <= len(server.queries) <= 10


def test_silent_zone_fails_without_holding_up_others(lab, served, rootward):
    server = served("silent.org", drop)
    resolver = rootward(faketime=True)
    with lab.client.socket() as udp:
        udp.sendto(make_query("www.silent.org").to_wire(), resolver.endpoint())
        udp.setblocking(False)
        wait_until(lambda: server.queries, "the upstream query")
        assert records(resolver.query("www.example.com")) == [WWW]
        resolver.clock.advance(60)

        def receive():
            with contextlib.suppress(BlockingIOError):
                return udp.recv(4096)

        assert rcode(dns.message.from_wire(wait_until(receive, "the reply"))) == "SERVFAIL"


def test_records_out_of_bailiwick_are_ignored(served, rootward):
    def overreach(query, reply):
        reply.answer.append(rrset("www.example.com. A 198.51.100.66"))
        reply.authority.append(rrset("example.com. NS ns1.greedy.org."))
        reply.additional.append(rrset("ns1.example.com. A 198.51.100.66"))
        return reply

    server = served("greedy.org", overreach, f"www A {WWW}\nalias CNAME www.example.com.")
    resolver = rootward()
    assert records(resolver.query("www.greedy.org")) == [WWW]
    with resolver.cost() as cost:
        assert rcode(resolver.query("no.greedy.org")) == "NXDOMAIN"
    assert cost.queries <= 1 and cost.signature_checks == 0
    assert records(resolver.query("alias.greedy.org")) == ["www.example.com.", WWW]
    assert records(resolver.query("www.example.com")) == [WWW]
    assert records(resolver.query("ns1.example.com")) == ["192.0.2.21"]
    assert all(query.name.endswith("greedy.org.") for query in server.queries)


def test_glue_never_reaches_a_client(served, rootward):
    served("glue.org", text=f"www A {WWW}\nns1 A 198.51.100.9\n@ NS ns1\n@ NS ns2")
    resolver = rootward()
    assert records(resolver.query("ns1.glue.org")) == ["198.51.100.9"]


def test_learned_loopback_address_needs_permission(lab, mock, rootward):
    server = mock({"loop.org": f"www A {WWW}"}, addresses=["127.0.0.9"])
    lab.delegate("loop.org", server.address)
    resolver = rootward()
    assert rcode(resolver.query("www.loop.org")) == "SERVFAIL"
    assert server.queries == []
    resolver.restart({"resolver": {"allow-loopback-upstreams": True}, "cache": {"persist": False}})
    assert records(resolver.query("www.loop.org")) == [WWW]


@pytest.mark.parametrize("name, queries, checks", [
    ("ping.chain.com", 20, 10), ("x.spiral.chain.com", 100, 24), ("www.hen.org", 8, 2),
], ids=["CNAME", "DNAME", "delegation"])
def test_loops_fail_cheaply(lab, rootward, name, queries, checks):
    lab.delegate("hen.org", nameservers=["ns.egg.org"])
    lab.delegate("egg.org", nameservers=["ns.hen.org"])
    resolver = rootward()
    resolver.query(".", "SOA")  # gives priming time to start
    with resolver.cost() as cost:
        assert rcode(resolver.query(name)) == "SERVFAIL"
    assert cost.queries <= queries and cost.signature_checks <= checks
    assert records(resolver.query("www.example.com")) == [WWW]


def test_endless_glueless_referrals_exhaust_the_budget(served, rootward):
    def refer_onward(query, reply):
        cut = ".".join(query.name.split(".")[-4:])
        bare = dns.message.make_response(query.message)
        bare.authority.append(dns.rrset.from_text_list(cut, 3600, "IN", "NS", [
            f"ns.z{len(server.queries)}-{number}.maze.org." for number in range(10)]))
        return bare

    server = served("maze.org", refer_onward)
    assert rcode(rootward().query("www.start.maze.org")) == "SERVFAIL"
    assert 2 <= len(server.queries) <= BUDGET

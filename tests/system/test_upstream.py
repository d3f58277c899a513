"""How the resolver asks name servers, and which replies it believes (RFC 5452, 6891, 7873)."""
import contextlib
import copy
import itertools

import dns.edns
import dns.flags
import dns.name
import dns.rcode
import dns.rrset
import pytest

from lab import RESOLVER_V4, RESOLVER_V6, rcode, records, wait_until

TRUE, FORGED = "198.51.100.1", "198.51.100.66"
SERVER_COOKIE = bytes(range(16))
# Long enough that random letter case is never all lower by chance.
LABEL = "abcdefghijklmnopqrstuvwxyzabcdefghijklmnopqrstuvwxyz"
NUMBERS = itertools.count()


class Site:
    """A zone on a mock server, and a resolver that asks it."""

    def __init__(self, zone, server, resolver):
        self.zone, self.server, self.resolver = zone, server, resolver

    def ask(self):
        """Resolves a new name; returns the reply, and the queries that it caused."""
        name = f"{LABEL}{next(NUMBERS)}.{self.zone}"
        return self.resolver.query(name), self.server.asked(name)

    def assert_one_query_is_enough(self):
        """For the true answer, once the delegation is known."""
        self.resolve()
        with self.resolver.cost() as cost:
            assert transports(self.resolve()) == ["udp"]
        assert cost.queries <= 1 and cost.signature_checks == 0

    def resolve(self):
        """Likewise, but the answer has to be the true one."""
        reply, queries = self.ask()
        assert records(reply) == [TRUE]
        return queries


@pytest.fixture
def new_site(lab, mock, rootward):
    """The zone is delegated to the server's IPv4 address alone, unless `dual`."""
    def start(handler=None, dual=False, **settings):
        zone = f"site{next(NUMBERS)}.org"
        server = mock({zone: f"* A {TRUE}"}, handler)
        lab.delegate(zone, *server.addresses[:2 if dual else 1])
        config = {key.replace("_", "-"): value for key, value in settings.items()}
        return Site(zone, server, rootward({"resolver": config}))
    return start


def forge(reply):
    forged = copy.deepcopy(reply)
    forged.answer = [dns.rrset.from_text(reply.question[0].name, 3600, "IN", "A", FORGED)]
    return forged


def cookie_of(query):
    return next((option.to_wire() for option in query.message.options
                 if option.otype == dns.edns.COOKIE), None)


def with_cookie(reply, client_cookie):
    option = dns.edns.GenericOption(dns.edns.COOKIE, client_cookie[:8] + SERVER_COOKIE)
    reply.use_edns(0, options=[option])
    return reply


def in_lower_case(reply):
    wire = reply.to_wire()
    end = 12 + len(reply.question[0].name.to_wire())
    return wire[:12] + wire[12:end].lower() + wire[end:]


def transports(queries):
    """In order, without the repeats that a timeout on a busy machine adds."""
    return [transport for transport, _ in itertools.groupby(query.transport for query in queries)]


def test_queries_have_random_ports_and_ids_and_offer_edns(new_site):
    site = new_site()
    queries = [site.resolve()[0] for _ in range(100)]
    for values in ([query.port for query in queries], [query.message.id for query in queries]):
        assert len(set(values)) > 90
        assert sum(abs(a - b) < 200 for a, b in itertools.pairwise(values)) < 15
    for message in (query.message for query in queries):
        assert (message.flags, message.payload, message.ednsflags) == (0, 1232, dns.flags.DO)


def test_replies_with_another_id_or_question_are_ignored(new_site):
    def handler(query, reply):
        other_id, other_name, other_type, no_question = (forge(reply) for _ in range(4))
        other_id.id ^= 1
        other_name.question[0].name = dns.name.from_text("other.org")
        other_type.question[0].rdtype = 28
        no_question.question = []
        for forged in (other_id, other_name, other_type, no_question, b"junk"):
            query.send(forged)
        return reply

    site = new_site(handler)
    site.assert_one_query_is_enough()
    assert site.resolver.ctl("stats")["resolver"]["mismatched"] >= 5


def test_replies_from_another_address_or_port_are_ignored(lab, new_site):
    lab.upstream.add_addresses("192.0.2.66")

    def handler(query, reply):
        for source in (("192.0.2.66", 53), (query.destination, 5353)):
            with lab.upstream.socket() as stranger:
                stranger.bind(source)
                stranger.sendto(forge(reply).to_wire(), (query.source, query.port))
        return reply

    new_site(handler).assert_one_query_is_enough()


def test_guessing_ids_moves_the_question_to_tcp(new_site):
    def handler(query, reply):
        if query.transport == "tcp":
            return reply
        forged = forge(reply)
        for guess in [*range(20, 0, -1), 0]:
            forged.id = reply.id ^ guess
            query.send(forged)
        return None

    assert transports(new_site(handler).resolve()) == ["udp", "tcp"]


def test_a_truncated_reply_that_is_cut_short_leads_to_tcp(new_site):
    def handler(query, reply):
        if query.transport == "udp":
            reply.flags |= dns.flags.TC
            return forge(reply).to_wire()[:-14]
        wire = reply.to_wire()
        for byte in len(wire).to_bytes(2, "big") + wire:
            with contextlib.suppress(OSError):
                query.connection.send(bytes([byte]))
        return None

    assert transports(new_site(handler).resolve()) == ["udp", "tcp"]


def test_a_server_that_hangs_up_on_tcp_gives_servfail(new_site):
    def handler(query, reply):
        if query.transport == "tcp":
            query.connection.sendall(b"\xff\xff partial")
            return query.connection.shutdown(1)
        reply.flags |= dns.flags.TC
        return reply

    assert rcode(new_site(handler).ask()[0]) == "SERVFAIL"


@pytest.mark.parametrize("header_only", [False, True])
def test_a_server_without_edns_is_asked_plainly(new_site, header_only):
    def handler(query, reply):
        if query.message.edns >= 0:
            reply.use_edns(False)
            reply.set_rcode(dns.rcode.FORMERR)
            reply.answer, reply.question = [], [] if header_only else reply.question
        return reply

    site = new_site(handler)
    assert site.resolve()[0].message.edns == 0
    assert site.resolve()[0].message.edns == -1


def test_a_lost_query_is_repeated_with_edns(new_site):
    site = new_site()
    site.server.handler = lambda query, reply: reply if len(site.server.queries) > 1 else None
    first, second = site.resolve()[:2]
    assert second.message.edns == 0
    assert (first.port, first.message.id) != (second.port, second.message.id)


def test_cookies_are_learned_and_then_required(new_site):
    site = new_site(lambda query, reply: with_cookie(reply, cookie_of(query)))
    client_cookie = cookie_of(site.resolve()[0])
    assert len(client_cookie) == 8
    assert cookie_of(site.resolve()[0]) == client_cookie + SERVER_COOKIE

    def wrong_cookie_first(query, reply):
        query.send(with_cookie(forge(reply), bytes(8)))
        return with_cookie(reply, client_cookie)

    site.server.handler = wrong_cookie_first
    assert transports(site.resolve()) == ["udp"]
    site.server.handler = lambda query, reply: forge(reply) if query.transport == "udp" else reply
    assert transports(site.resolve()) == ["udp", "tcp"]


def test_badcookie_is_retried_with_the_new_cookie(new_site):
    def handler(query, reply):
        with_cookie(reply, cookie_of(query))
        if cookie_of(query)[8:] != SERVER_COOKIE:
            reply.set_rcode(dns.rcode.BADCOOKIE)
            reply.answer = []
        return reply

    queries = new_site(handler).resolve()
    assert transports(queries) == ["udp"] and len(cookie_of(queries[-1])) == 24


def test_letter_case_is_plain_by_default(new_site):
    assert LABEL.encode() in new_site().resolve()[0].wire


def test_random_case_unmasks_a_forgery_and_yields_to_a_server_that_folds_it(new_site):
    site = new_site(lambda query, reply: query.send(in_lower_case(forge(reply))) or reply,
                    case_randomisation=True)
    assert LABEL.encode() not in site.resolve()[0].wire
    site.server.handler = lambda query, reply: in_lower_case(reply)
    assert transports(site.resolve()) == ["udp", "tcp"]
    assert transports(site.resolve()) == ["udp"]


@pytest.mark.parametrize("off, source", [("ipv6", RESOLVER_V4), ("ipv4", RESOLVER_V6)])
def test_family_switches_and_outgoing_addresses(new_site, off, source):
    def truncate(query, reply):
        reply.flags |= dns.flags.TC if query.transport == "udp" else 0
        return reply

    site = new_site(truncate, dual=True, outgoing=[RESOLVER_V4, RESOLVER_V6], **{off: False})
    seen = {(query.source, query.transport) for _ in range(10) for query in site.resolve()}
    assert seen == {(source, "udp"), (source, "tcp")}


def test_the_faster_server_is_preferred(new_site):
    site = new_site(lambda query, reply: query.send(reply, 0.15 if ":" in query.source else 0),
                    dual=True)
    wait_until(lambda: ":" not in site.resolve()[0].source, "a query to the fast server")
    assert sum(":" in site.resolve()[0].source for _ in range(50)) < 12


def test_a_silent_server_is_avoided(new_site):
    site = new_site(lambda query, reply: None if ":" in query.source else reply, dual=True)
    assert sum(":" in query.source for _ in range(50) for query in site.resolve()) < 8

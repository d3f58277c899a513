"""The rate limit, on two workers. At one query a second, a slow machine earns few more."""
import collections
import contextlib
import socket
import time

import dns.flags
import dns.message
import pytest

from cookies import CLIENT, cookie_of, option
from lab import CLIENT_V4, LINK, make_query, rcode, records, wait_until

LAB_OPTIONS = {"wired": True, "queues": 2}
NAME, BURST, SENT = "localhost", 20, 100
NEIGHBOUR_V4, NEIGHBOUR_V6 = "203.0.113.11", "2001:db8:c::11"


@pytest.fixture(scope="module", autouse=True)
def neighbours(lab):
    lab.client.add_addresses(f"{NEIGHBOUR_V4}/24", f"{NEIGHBOUR_V6}/64", device=LINK)


def limited(settings=None, **dataplane):
    return {"dataplane": {"workers": 2, **dataplane},
            "rate-limit": {"per-client": 1, "burst": BURST, **(settings or {})}}


def kind_of(reply):
    return "TC" if reply.flags & dns.flags.TC else rcode(reply)


def flood(resolver, source=CLIENT_V4, **options):
    """Sends from many ports. Returns the replies by kind, once the counters explain the rest."""
    def drops():
        return resolver.ctl("stats")["traffic"]["drops"]["rate_limit"]

    def is_settled():
        for client in clients:
            with contextlib.suppress(BlockingIOError):
                while True:
                    kinds[kind_of(dns.message.from_wire(client.recv(512)))] += 1
        kinds["dropped"] = drops() - before
        return kinds.total() == SENT

    ipv6, kinds, before = ":" in source, collections.Counter(), drops()
    clients = [resolver.lab.client.socket(socket.AF_INET6 if ipv6 else socket.AF_INET,
                                          socket.SOCK_DGRAM) for _ in range(20)]
    wire = make_query(NAME, **options).to_wire()
    for client in clients:
        client.setblocking(False)
        client.bind((source, 0))
        for _ in range(SENT // len(clients)):
            client.sendto(wire, resolver.endpoint(ipv6))
    wait_until(is_settled, "every query to be answered or counted")
    for client in clients:
        client.close()
    return kinds


@pytest.mark.parametrize("dataplane", [{}, {"ports": [{"interface": LINK}]}],
                         ids=["sockets", "port"])
def test_a_flood_is_cut_to_its_burst(rootward, dataplane):
    resolver = rootward(limited(**dataplane))
    began = time.monotonic()
    kinds = flood(resolver)
    assert BURST <= kinds["NOERROR"] <= BURST + time.monotonic() - began
    assert 0 <= kinds["dropped"] - kinds["TC"] <= 2
    assert resolver.ctl("stats")["traffic"]["slipped"] == kinds["TC"]
    assert records(resolver.query(NAME, source=NEIGHBOUR_V4))
    assert all(records(resolver.query(NAME, tcp=True)) for _ in range(2 * BURST))


def test_real_clients_get_through_by_cookie_or_tcp(rootward):
    resolver = rootward(limited({"slip": 1}))
    kinds = flood(resolver, options=option(CLIENT + bytes(16)))
    assert kinds["BADCOOKIE"] > SENT / 2 and kinds["TC"] == kinds["dropped"] == 0
    cookie = cookie_of(resolver.query(NAME, options=option(CLIENT)))
    assert flood(resolver, options=option(cookie))["NOERROR"] == SENT
    assert resolver.dig(NAME).answers == resolver.dig(NAME, "+nocookie").answers == ["127.0.0.1"]


def test_refusals_are_limited_too(rootward):
    kinds = flood(rootward({**limited({"slip": 0}), "allow": ["127.0.0.1"]}))
    assert kinds["REFUSED"] >= BURST and kinds["dropped"] > SENT / 2


def test_prefixes_and_exemptions_follow_reloads(rootward):
    resolver = rootward({"dataplane": {"workers": 2}})
    assert flood(resolver)["NOERROR"] == SENT
    resolver.reload(limited({"ipv4-prefix": 24}))
    for first, second in ((CLIENT_V4, NEIGHBOUR_V4), ("2001:db8:c::10", NEIGHBOUR_V6)):
        assert flood(resolver, first)["NOERROR"] >= BURST > flood(resolver, second)["NOERROR"]
    resolver.reload(limited({"exempt": [NEIGHBOUR_V4]}))
    assert flood(resolver)["NOERROR"] < SENT == flood(resolver, NEIGHBOUR_V4)["NOERROR"]
    resolver.reload({"rate-limit": None})
    assert flood(resolver)["NOERROR"] == SENT

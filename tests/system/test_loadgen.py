"""The load generator counts, checks and draws as it says. No test here asserts a speed."""
import collections
import contextlib

import dns.flags
import dns.rcode
import dns.rrset
import pytest

from lab import CLIENT_V4, CLIENT_V6, LINK, RESOLVER_V4, RESOLVER_V6, Zone
from lab.load import (LOAD_BINARY, Generator, Reflector, memif, numbered_address,
                      numbered_label)

NAMES = 100
ZONE = "load.org"
RECORDS = "".join(f"{numbered_label(n)} A {numbered_address(n)}\n" for n in range(NAMES))
ZONES = [Zone(ZONE, RECORDS, signed=False)]
LAB_OPTIONS = {"wired": True}
MOCK = "192.0.2.99"
PATIENT = {"timeout": 20, "seconds": 60, "nap": True}


@pytest.fixture(scope="module")
def generator(lab):
    with contextlib.closing(Generator(lab.client, interface=LINK, source=CLIENT_V4,
                                      gateway=RESOLVER_V4, window=16, **PATIENT)) as made:
        yield made


@pytest.fixture
def serve(mock):
    return lambda handler=None: mock({ZONE: RECORDS}, handler, addresses=[MOCK])


def number_of(query):
    return int(query.name[1:9], 16)


def test_each_name_is_asked_once_from_many_ports(generator, serve):
    server = serve()
    report = generator.run(server=MOCK, zone=ZONE, names=90, first=10, count=90)
    assert (report["sent"], report["right"], report["wrong"], report["lost"]) == (90, 90, 0, 0)
    assert sorted(map(number_of, server.queries)) == list(range(10, 100))
    assert len({query.port for query in server.queries}) == 64
    assert 0 < report["latency_us"]["p50"] <= report["latency_us"]["max"]


def test_wrong_replies_are_told_apart(generator, serve):
    def spoil(query, reply):
        number = number_of(query)
        if number < 1:
            reply.answer = [dns.rrset.from_text(query.name, 60, "IN", "A", "10.9.9.9")]
        elif number < 2:
            reply.answer = []
        elif number < 3:
            return reply.to_wire()[:-13]
        elif number < 7:
            reply.set_rcode(dns.rcode.SERVFAIL)
        elif number < 12:
            return reply.to_wire().replace(b"load", b"toad")
        elif number < 18:
            reply.flags |= dns.flags.TC
        return reply

    serve(spoil)
    report = generator.run(server=MOCK, zone=ZONE, names=NAMES, count=NAMES)
    counts = [report[name] for name in
              ("wrong_answer", "wrong_rcode", "wrong_question", "truncated", "right", "wrong")]
    assert counts == [3, 4, 5, 6, 82, 12]
    assert report["rcodes"] == {"NOERROR": 96, "SERVFAIL": 4}


def test_lost_queries_are_counted_and_replaced(generator, serve):
    def lose(query, reply):
        if number_of(query) == 0:
            reply.id ^= 0x8000
        return None if number_of(query) in (1, 2, 3) else reply

    serve(lose)
    report = generator.run(server=MOCK, zone=ZONE, names=NAMES, count=10, window=4, timeout=2)
    assert (report["right"], report["lost"], report["stray"], report["loss"]) == (6, 4, 1, 0.4)


def test_zipf_names_follow_their_ranks(generator, serve):
    server = serve()
    assert generator.run(server=MOCK, zone=ZONE, names=10, pick="zipf", count=1000)["right"] == 1000
    seen = collections.Counter(map(number_of, server.queries))
    harmonic = sum(1 / rank for rank in range(1, 11))
    for number in range(10):
        expected = 1000 / (number + 1) / harmonic
        assert abs(seen[number] - expected) < 3 * expected ** 0.5


def test_a_fixed_rate_is_not_exceeded(generator, serve):
    serve()
    report = generator.run(server=MOCK, zone=ZONE, pick="random", rate=200, count=41)
    assert report["rcodes"] == {"NXDOMAIN": 41} and report["right"] == 41
    assert report["seconds"] >= 0.2


def test_a_file_mixed_with_fresh_and_junk_names(generator, rootward, tmp_path):
    rootward()
    path = tmp_path / "questions"
    path.write_text("; a comment\nwww.example.com MX\ncdn.example.com A 198.51.100.80\n"
                    "www.example.com AAAA 2001:db8:f::80\nno.example.com A NXDOMAIN\n")
    report = generator.run(server=RESOLVER_V4, file=path, count=200, dnssec=True, junk=10,
                           fresh=20, fresh_zone=ZONE)
    assert report["right"] == 200 and 0 < report["junk"] < report["fresh"] < NAMES
    path.write_text("www.example.com A 198.51.100.81\nwww.example.com A NXDOMAIN\n")
    report = generator.run(server=RESOLVER_V4, file=path, count=2)
    assert (report["wrong_answer"], report["wrong_rcode"]) == (1, 1)


def test_the_reflector_over_memif(lab, cleanup):
    path = lab.sandbox.new_folder("memif") / "socket"
    reflector = Reflector(lab.resolver, device=memif(path, "server"), source=RESOLVER_V4)
    cleanup.callback(reflector.close)
    generator = Generator(lab.client, device=memif(path, "client"), source=CLIENT_V4,
                          server=RESOLVER_V4, zone=ZONE, source_ports=1000, **PATIENT)
    assert generator.run(count=5000, echo=True)["right"] == 5000
    assert generator.run(count=5)["wrong_question"] == 5
    assert (reflector.close(), generator.close()) == (0, 1)


def test_ipv6_from_several_addresses(lab, rootward):
    path, mac = lab.sandbox.new_folder("memif") / "socket", "02:00:00:00:00:01"
    resolver = rootward({"dataplane": {"ports": [{"device": memif(path, "server"), "mac": mac}]}})
    generator = Generator(lab.client, device=memif(path, "client"), source=CLIENT_V6,
                          source_ports=2, source_addresses=8, **PATIENT)
    report = generator.run(server=RESOLVER_V6, server_mac=mac, zone=ZONE, names=NAMES, count=500)
    resolver.stop()
    assert (report["right"], generator.close()) == (500, 0)


@pytest.mark.parametrize("arguments, status, cause", [
    (["--window", "0"], 2, "--window takes a number from 1 to 65536"),
    (["--device", "net_null0"], 1, "--source takes"),
    (["--interface", LINK, "--source", CLIENT_V4, "--source-ports", "65"], 1, "at most 64"),
])
def test_bad_options_name_the_cause(lab, arguments, status, cause):
    done = lab.client.run(LOAD_BINARY, *arguments, check=False)
    assert done.returncode == status and cause in done.stderr

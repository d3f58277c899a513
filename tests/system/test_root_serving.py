"""What clients and root servers see while the local root is active."""
import gzip
import random
import string
import xml.etree.ElementTree as ElementTree

import dns.flags
import pytest

from lab import Zone, rcode, records, wait_until
from lab.rootward import merge
from lab.zones import NSEC3, ROOT_SERVERS, ZONEMD_SHA384

NOON_2025_10_31 = 1761912000
OFF = {"root": {"local": {"enabled": False}}}
WINDOW = ("-q", 50)  # more replies with proofs would overflow the socket buffer of dnsperf
ZONES = [Zone("dangling.com", "www CNAME www.nowhere.")]


@pytest.fixture
def with_local_root(rootward):
    """Starts a resolver, and waits until it holds the zone that the lab's root servers serve."""
    def start(config=None, *, local=None, **options):
        local = {"enabled": True, **(local or {})}
        resolver = rootward(merge(config or {}, {"root": {"local": local}}), **options)
        wait_until(lambda: resolver.ctl("root", "status")["state"] == "active", "the local root")
        return resolver
    return start


class RealRoot:
    """A lab whose root servers serve a published zone, and resolvers that live on its day."""

    def __init__(self, lab, shared):
        self.lab = lab
        text = gzip.decompress((shared / "data/root-zones/root-2025103100.zone.gz").read_bytes())
        rows = [line.split() for line in text.decode().splitlines()]
        self.tlds = sorted({row[0] for row in rows if row[3] == "NS"} - {"."})
        # Priming would lead away from the lab, to the addresses in the zone.
        self.config = {"root": {"priming": False}, "dnssec": {"trust-anchors": [
            ". DS " + " ".join(key.findtext(field) for field in
                               ("KeyTag", "Algorithm", "DigestType", "Digest"))
            for key in ElementTree.parse(shared / "data/root-anchors.xml").iter("KeyDigest")]}}
        lab.root.stop()
        lab.root.zones["."].write_bytes(text)
        lab.root.start()
        # The clock is never moved, so libfaketime need not read its file at every call.
        self.options = {"lab": lab, "faketime": NOON_2025_10_31,
                        "environment": {"FAKETIME_NO_CACHE": "0"}}


@pytest.fixture
def real_root(new_lab, shared):
    return RealRoot(new_lab(), shared)


def junk_names(count):
    """Of one to three labels. No TLD ends in a digit."""
    draw = random.Random(count)

    def label():
        return "".join(draw.choices(string.ascii_letters, k=draw.randint(1, 20)))
    return [".".join(label() for _ in range(draw.randint(1, 3))) + f"{number}."
            for number in range(count)]


def beyond_priming(capture):
    return [(query.name, query.type) for query in capture.queries
            if (query.name, query.type) != (".", "NS")
            and not query.name.endswith(".root-servers.net.")]


def essence(reply):
    """All but the TTLs and the order."""
    sections = [{(rrset.name, record) for rrset in section for record in rrset}
                for section in (reply.answer, reply.authority, reply.additional)]
    return rcode(reply), dns.flags.to_text(reply.flags), reply.ednsflags, reply.options, sections


def assert_same_answers(resolvers, questions):
    """Runs each resolver in turn, as they share an address. Returns the last one's counters."""
    answers = []
    for start in resolvers:
        resolver = start()
        answers.append([essence(resolver.query(name, type, do=do, flags="RD AD", tcp=name == "."))
                        for name, type in questions for do in (False, True)])
        traffic = resolver.ctl("stats")["traffic"]
        resolver.stop()
    for index, (without, with_it) in enumerate(zip(*answers)):
        assert with_it == without, questions[index // 2]
    return traffic


@pytest.mark.slow
def test_junk_and_ds_questions_reach_no_root_server(real_root, with_local_root):
    resolver = with_local_root(real_root.config, **real_root.options)
    with real_root.lab.root.capture() as capture:
        junk = resolver.dnsperf([f"{name} A" for name in junk_names(100_000)], "-D", *WINDOW)
        ds = resolver.dnsperf([f"{tld} DS" for tld in real_root.tlds], *WINDOW)
    assert junk.rcodes == {"NXDOMAIN": 100_000}
    assert ds.rcodes == {"NOERROR": len(real_root.tlds)}
    assert beyond_priming(capture) == []
    traffic = resolver.ctl("stats")["traffic"]
    assert (traffic["local_root"], traffic["misses"]) == (100_000 + len(real_root.tlds), 0)


@pytest.mark.slow
def test_answers_from_the_real_zone_equal_those_of_its_servers(real_root, rootward,
                                                               with_local_root):
    types = ("SOA", "NS", "DNSKEY", "NSEC", "ZONEMD", "DS", "A", "TXT", "CNAME", "TYPE65280")
    questions = [(".", type) for type in types] + [(tld, "DS") for tld in real_root.tlds]
    questions += [(name, "A") for name in junk_names(1000)]
    traffic = assert_same_answers(
        [lambda: rootward(merge(OFF, real_root.config), **real_root.options),
         lambda: with_local_root(real_root.config, **real_root.options)], questions)
    assert traffic["misses"] == 0


@pytest.mark.parametrize("dnssec", [{}, {"validate": False}, {"negative-anchors": ["."]},
                                    {"negative-anchors": ["com", "lan", "deep.junk"]}])
def test_answers_are_equal_under_any_trust(rootward, with_local_root, dnssec):
    questions = [(".", "SOA"), (".", "A"), ("com", "DS"), ("org", "DS"), ("com", "NS"),
                 ("lan", "A"), ("x.lan", "A"), ("x.deep.junk", "A"), ("junk", "DS"),
                 ("a.gtld-servers.net", "A"), ("www.dangling.com", "A"), ("x.onion", "A"),
                 ("localhost", "A"), ("root-key-sentinel-is-ta-00001.junk", "A")]
    assert_same_answers([lambda: rootward({**OFF, "dnssec": dnssec}),
                         lambda: with_local_root({"dnssec": dnssec})], questions)


@pytest.mark.parametrize("text, options", [
    ("host A 198.51.100.7\nwww.empty A 198.51.100.8", ()),
    ("* A 198.51.100.9", ()),
    ("", NSEC3),
], ids=["data", "wildcard", "nsec3"])
def test_answers_are_equal_in_private_roots(new_lab, rootward, with_local_root, text, options):
    lab = new_lab([Zone(".", text, server="root", nameservers=ROOT_SERVERS,
                        sign_options=ZONEMD_SHA384 + options),
                   Zone("deep.cut", "www A 198.51.100.6")])
    names = (".", "host", "x.host", "empty", "www.empty", "junk", "cut", "deep.cut",
             "www.deep.cut", "org", "www.example.org", "www.example.com")
    assert_same_answers([lambda: rootward(OFF, lab=lab), lambda: with_local_root(lab=lab)],
                        [(name, type) for name in names for type in ("A", "DS")])


def test_the_lab_resolves_without_its_root_servers(lab, with_local_root, cleanup):
    lab.root.stop()
    cleanup.callback(lab.root.start)
    resolver = with_local_root()
    with lab.root.capture() as capture:
        for tld, secure in (("com", True), ("net", True), ("org", False)):
            reply = resolver.query(f"www.example.{tld}", do=True)
            assert records(reply, "A") == ["198.51.100.80"]
            assert bool(reply.flags & dns.flags.AD) == secure
        assert rcode(resolver.query("www.dangling.com")) == "NXDOMAIN"
    assert beyond_priming(capture) == []


def test_without_recursion_the_parent_side_stays_hidden(with_local_root):
    resolver = with_local_root()
    assert rcode(resolver.query("junk", flags="")) == "NXDOMAIN"
    assert records(resolver.query("com", "DS", flags=""))
    assert rcode(resolver.query("com", "NS", flags="")) == "REFUSED"
    assert rcode(resolver.query("a.gtld-servers.net", flags="")) == "REFUSED"


def test_a_proof_that_does_not_fit_is_truncated(real_root, with_local_root):
    resolver = with_local_root(real_root.config, **real_root.options)
    assert resolver.query("junk", do=True, payload=512).flags & dns.flags.TC
    assert len(resolver.query("junk", do=True, tcp=True).authority) == 6


@pytest.mark.parametrize("zone", ["corp.lan", "."])
def test_forward_zones_come_first(mock, with_local_root, zone):
    server = mock({"corp.lan": "www A 198.51.100.7"})
    resolver = with_local_root()
    resolver.reload({"forward-zones": [{"zone": zone, "addresses": [server.address]}],
                     "dnssec": {"validate": False}})
    assert records(resolver.query("www.corp.lan")) == ["198.51.100.7"]


def test_the_root_servers_take_over_at_the_deadline(lab, with_local_root, tmp_path):
    copy = tmp_path / "root.zone"
    copy.write_bytes(lab.root.zones["."].read_bytes())
    resolver = with_local_root(local={"sources": [copy.as_uri()], "max-age": "2h"}, faketime=True)
    copy.unlink()
    with lab.root.capture() as capture:
        resolver.clock.advance(7000)
        assert rcode(resolver.query("early")) == "NXDOMAIN"
        resolver.clock.advance(201)
        assert rcode(resolver.query("late")) == "NXDOMAIN"
    assert {"early.", "late."} & {query.name for query in capture.queries} == {"late."}

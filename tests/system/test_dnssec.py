"""DNSSEC validation, as a client sees it."""
import time
from concurrent.futures import ThreadPoolExecutor

import dns.dnssec
import dns.edns
import dns.flags
import dns.query
import dns.rrset
import pytest
from cryptography.hazmat.primitives.asymmetric import ec
from dns.rdatatype import DNSKEY, NSEC, RRSIG, A

from lab import Zone, rcode, records

DAY = 86400
ADDRESS = "198.51.100.7"
FORGED = "198.51.100.66"
WWW = f"www A {ADDRESS}\n*.wild A {ADDRESS}"
RELAYS = ("192.0.2.150", "192.0.2.151")
ALGORITHMS = ("RSASHA1", "RSASHA1-NSEC3-SHA1", "RSASHA256", "RSASHA512", "ECDSAP256SHA256",
              "ECDSAP384SHA384", "ED25519", "ED448")
STARTED = int(time.time())


def valid(start, end):
    """Signing options for a period that is given in seconds from now."""
    return ("-i", str(STARTED + start), "-e", str(STARTED + end))


def child_with_ds(label, algorithm, digest_type):
    """A zone under parent.net whose DS names no key of its own."""
    return (Zone(f"{label}.parent.net", WWW, signed=False),
            f"{label} DS 1 {algorithm} {digest_type} {'00' * 32}")


CHILDREN = [child_with_ds("algorithm", 200, 2), child_with_ds("digest", 13, 200),
            child_with_ds("keyless", 13, 2)]
ZONES = [
    *(Zone(f"{name}.net", WWW, algorithm=name) for name in ALGORITHMS),
    *(zone for zone, _ in CHILDREN),
    Zone("parent.net", "\n".join(ds for _, ds in CHILDREN), server="tld"),
    Zone("expired.com", WWW, sign_options=valid(-2 * DAY, -DAY)),
    Zone("early.com", WWW, sign_options=valid(DAY, 2 * DAY)),
    Zone("brief.com", WWW, ttl=DAY, timers="1 1 604800 86400", sign_options=valid(-DAY, 1800)),
    Zone("fifty.com", WWW, sign_options=("-n", "-t", "50")),
    Zone("costly.com", WWW, sign_options=("-n", "-t", "51")),
    Zone("island.org", WWW),
    Zone("relay.org", f"a A {RELAYS[0]}\nb A {RELAYS[1]}", signed=False),
    Zone("shop.com", WWW, nameservers=("a.relay.org.", "b.relay.org.")),
    Zone("links.com", "bogus CNAME www.expired.com.\nplain CNAME www.example.org."),
]


@pytest.fixture
def validator(lab, rootward):
    def start(config=None, *, anchors=(), negative=(), **options):
        dnssec = {"trust-anchors": [lab.trust_anchor, *anchors],
                  "negative-anchors": list(negative)}
        return rootward({"dnssec": dnssec, **(config or {})}, **options)
    return start


@pytest.fixture
def relay(lab, mock):
    """Starts the servers of shop.com, which pass on NSD's replies after change(query, reply)."""
    def start(change):
        def handler(query, _):
            with lab.upstream.entered():
                reply = dns.query.tcp(query.message, lab.leaf.addresses[0], timeout=10)
            change(query, reply)
            return reply
        return mock({}, handler, addresses=RELAYS)
    return start


def verdict(reply):
    if rcode(reply) == "SERVFAIL":
        assert not reply.answer and not reply.flags & dns.flags.AD
        return "bogus"
    assert rcode(reply) in ("NOERROR", "NXDOMAIN")
    return "secure" if reply.flags & dns.flags.AD else "insecure"


def judge(resolver, name, type="A"):
    return verdict(resolver.query(name, type, do=True))


def errors(reply):
    return {int(option.code): option.text for option in reply.options
            if option.otype == dns.edns.OptionType.EDE}


def assert_bogus(reply, code, zone, cause):
    assert verdict(reply) == "bogus"
    assert code in errors(reply), errors(reply)
    assert zone in errors(reply)[code] and cause in errors(reply)[code]


def forge(_, reply):
    reply.answer = [dns.rrset.from_text(rrset.name, rrset.ttl, "IN", "A", FORGED)
                    if rrset.rdtype == A else rrset for rrset in reply.answer]


def strip(*types):
    def change(query, reply):
        if query.type != "DNSKEY":
            for section in reply.answer, reply.authority:
                section[:] = [rrset for rrset in section
                              if rrset.rdtype not in types and rrset.covers not in types]
    return change


def test_every_algorithm(validator):
    resolver = validator()
    for name in ALGORITHMS:
        assert judge(resolver, f"www.{name}.net") == "secure", name


@pytest.mark.parametrize("zone, expected", [("example.com", "secure"), ("example.net", "secure"),
                                            ("example.org", "insecure"),
                                            ("unsigned.com", "insecure")])
def test_kinds_of_answer(validator, zone, expected):
    resolver = validator()
    questions = [("www", "A"), ("www", "TXT"), ("no", "A"), ("alias", "A"), ("wild", "A"),
                 ("a.b.wild", "A"), ("a.wild", "TXT"), ("big", "MX")]
    for label, type in questions * 2:
        assert judge(resolver, f"{label}.{zone}", type) == expected, (label, type)


def test_a_chain_is_as_weak_as_its_weakest_link(validator):
    resolver = validator()
    assert judge(resolver, "cdn.example.com") == "secure"
    assert judge(resolver, "plain.links.com") == "insecure"
    assert judge(resolver, "bogus.links.com") == "bogus"


FLAGS = [("RD", False), ("RD AD", False), ("RD", True), ("RD CD", False), ("RD CD", True)]


@pytest.mark.parametrize("first", FLAGS, ids=str)
def test_flags_do_not_depend_on_who_asked_first(validator, first):
    resolver = validator()
    for flags, do in [first, *FLAGS]:
        for name in "www.example.com", "no.example.com":
            reply = resolver.query(name, flags=flags, do=do)
            types = {rrset.rdtype for rrset in reply.answer + reply.authority}
            assert (RRSIG in types) == do
            assert (NSEC in types) == (do and name == "no.example.com")
            assert bool(reply.ednsflags & dns.flags.DO) == do
            assert bool(reply.flags & dns.flags.CD) == ("CD" in flags)
            if "CD" not in flags:
                assert bool(reply.flags & dns.flags.AD) == (do or "AD" in flags)


@pytest.mark.parametrize("order", [("RD CD", "RD"), ("RD", "RD CD")], ids=str)
def test_bogus_data_reaches_only_cd_clients(validator, relay, order):
    relay(forge)
    resolver = validator()
    for flags in order * 2:
        reply = resolver.query("www.shop.com", flags=flags, do=True)
        if "CD" in flags:
            assert (verdict(reply), records(reply, "A")) == ("insecure", [FORGED])
        else:
            assert_bogus(reply, 6, "shop.com.", "does not match")


@pytest.mark.parametrize("type", ["A", "DNSKEY"])
def test_a_bogus_reply_is_retried_at_another_server(validator, relay, type):
    liars = []

    def first_server_lies(query, reply):
        if query.type == type and reply.answer:
            liars.append(query.destination)
            if query.destination == liars[0]:
                reply.answer = [rrset for rrset in reply.answer if rrset.rdtype != RRSIG]

    relay(first_server_lies)
    reply = validator().query("www.shop.com", do=True)
    assert (verdict(reply), records(reply, "A")) == ("secure", [ADDRESS])
    assert set(liars) == set(RELAYS)


def test_failures_are_cached_briefly(validator, relay):
    changes = [forge]
    server = relay(lambda query, reply: [change(query, reply) for change in changes])
    resolver = validator(faketime=True)
    assert judge(resolver, "www.shop.com") == "bogus"
    asked = len(server.queries)
    assert {judge(resolver, "www.shop.com") for _ in range(20)} == {"bogus"}
    assert len(server.queries) <= 2 * asked  # the failure may expire once on a slow machine
    changes.clear()
    resolver.clock.advance(61)
    assert judge(resolver, "www.shop.com") == "secure"


def test_broken_zones_are_explained(validator):
    resolver = validator()
    for zone, code, cause in [("expired.com.", 7, "expired"), ("early.com.", 8, "not yet valid"),
                              ("keyless.parent.net.", 9, "no keys")] * 2:
        assert_bogus(resolver.query(f"www.{zone}"), code, zone, cause)


@pytest.mark.parametrize("name, change, code, cause", [
    ("www", strip(RRSIG), 10, "sign"),
    ("no", strip(NSEC), 12, "NSEC"),
    ("a.wild", strip(NSEC), 12, "NSEC"),
], ids=["signature", "denial", "wildcard"])
def test_stripped_replies_are_explained(validator, relay, name, change, code, cause):
    relay(change)
    assert_bogus(validator().query(f"{name}.shop.com"), code, "shop.com.", cause)


def test_a_ds_that_matches_no_key_is_explained(validator, relay):
    def replace_keys(_, reply):
        reply.answer = [
            dns.rrset.from_rdata(rrset.name, rrset.ttl, rrset[0].replace(flags=256))
            if rrset.rdtype == DNSKEY else rrset for rrset in reply.answer]

    relay(replace_keys)
    assert_bogus(validator().query("www.shop.com"), 9, "shop.com.", "no DNSKEY matches the DS")


def test_unknown_algorithms_and_digests_are_insecure(validator):
    resolver = validator()
    for label in "algorithm", "digest":
        reply = resolver.query(f"www.{label}.parent.net", do=True)
        assert (verdict(reply), records(reply)) == ("insecure", [ADDRESS])


def test_over_fifty_iterations_are_insecure(validator):
    resolver = validator()
    assert judge(resolver, "no.fifty.com") == "secure"
    assert judge(resolver, "www.costly.com") == "secure"
    with resolver.cost() as cost:
        assert judge(resolver, "no.costly.com") == "insecure"
    assert cost.queries <= 2 and cost.signature_checks <= 4 and cost.hashes == 0


def test_a_deep_name_at_fifty_iterations_costs_bounded_hashes(validator):
    resolver = validator({"resolver": {"qname-minimisation": False}})
    assert judge(resolver, "www.fifty.com") == "secure"
    with resolver.cost() as cost:
        assert judge(resolver, "x." * 120 + "fifty.com") == "secure"
    assert cost.queries <= 2 and cost.signature_checks <= 4 and 2 <= cost.hashes <= 64


def test_nothing_outlives_its_signature(validator):
    resolver = validator({"cache": {"min-ttl": "1h"}}, faketime=True)
    names = ("www.brief.com", "no.brief.com", "a.wild.brief.com")
    for name in names * 2:
        reply = resolver.query(name, do=True)
        assert verdict(reply) == "secure"
        assert max(rrset.ttl for rrset in reply.answer + reply.authority) <= 1800
    resolver.clock.advance(1802)
    for name in names:
        assert_bogus(resolver.query(name), 7, "brief.com.", "expired")


def test_an_island_needs_its_own_anchor(lab, validator):
    ds = lab.internet.signer.ds(lab.internet.zones["island.org."])
    assert judge(validator(anchors=[ds]), "www.island.org") == "secure"


def test_an_island_without_an_anchor_is_insecure(validator):
    assert judge(validator(), "www.island.org") == "insecure"


def test_an_anchor_that_matches_no_key(validator):
    resolver = validator(anchors=[f"island.org. IN DS 1 13 2 {'00' * 32}"])
    assert_bogus(resolver.query("www.island.org"), 9, "island.org.", "anchor")


def test_only_a_secure_parent_may_deny_an_anchored_zone(validator):
    resolver = validator(anchors=[f"absent.{parent}. IN DS 1 13 2 {'00' * 32}"
                                  for parent in ("island.org", "fifty.com")])
    assert judge(resolver, "www.absent.fifty.com") == "secure"
    assert_bogus(resolver.query("www.absent.island.org"), 6, "absent.island.org.", "anchor")


def test_negative_anchors(validator):
    resolver = validator(negative=["expired.com", "example.net"])
    assert judge(resolver, "www.expired.com") == "insecure"
    assert judge(resolver, "www.example.net") == "insecure"
    assert judge(resolver, "www.early.com") == "bogus"
    assert judge(resolver, "www.example.com") == "secure"


def test_through_a_forwarder(lab, validator, rootward):
    address = "192.0.2.160"
    lab.resolver.add_addresses(address)
    rootward({"listen": [address], "allow": ["0.0.0.0/0"], "dnssec": {"validate": False}})
    resolver = validator({"forward-zones": [{"zone": ".", "addresses": [address]}]})
    for name, expected in [("www.example.com", "secure"), ("no.example.net", "secure"),
                           ("cdn.example.com", "secure"), ("a.wild.example.net", "secure"),
                           ("www.unsigned.com", "insecure"), ("no.example.org", "insecure"),
                           ("plain.links.com", "insecure"), ("www.expired.com", "bogus"),
                           ("www.keyless.parent.net", "bogus")]:
        assert judge(resolver, name) == expected, name


def colliding_keys(key, count):
    """Swapping two 16-bit words of a key keeps its tag."""
    words = [key.key[at:at + 2] for at in range(0, len(key.key), 2)]
    for index in range(1, count + 1):
        swapped = list(words)
        swapped[0], swapped[index] = swapped[index], swapped[0]
        yield key.replace(key=b"".join(swapped))


def test_colliding_tags_cost_bounded_work(validator, relay):
    private = ec.generate_private_key(ec.SECP384R1())
    key = dns.dnssec.make_dnskey(private.public_key(), "ECDSAP384SHA384", 257)
    keys = dns.rrset.from_rdata("shop.com.", 3600, key, *colliding_keys(key, 40))
    good = dns.dnssec.sign(keys, private, keys.name, key, STARTED - DAY, STARTED + DAY)

    def flood(query, reply):
        if reply.answer and reply.answer[0].rdtype == DNSKEY:
            reply.answer = [keys, dns.rrset.from_rdata(keys.name, 3600, good)]
        elif reply.answer:
            name = reply.answer[0].name
            wrong = [good.replace(type_covered=A, labels=len(name) - 1, original_ttl=3600 + index)
                     for index in range(40)]
            reply.answer = [reply.answer[0], dns.rrset.from_rdata(name, 3600, *wrong)]

    relay(flood)
    resolver = validator(anchors=[f"shop.com. IN DNSKEY {key}"])
    assert judge(resolver, "shop.com", "DNSKEY") == "secure"
    with ThreadPoolExecutor() as pool:
        costly = pool.submit(resolver.query, "www.shop.com")
        assert judge(resolver, "www.example.net") == "secure"
        assert_bogus(costly.result(), 6, "shop.com.", "too many")
    # Every pair would be 1,640 checks for each reply.
    assert 8 <= resolver.ctl("stats")["resolver"]["signature_checks"] <= 64
    with resolver.cost() as cost:
        assert judge(resolver, "a.wild.shop.com") == "bogus"
    assert cost.queries <= 16 and 8 <= cost.signature_checks <= 32


def test_root_key_sentinel(lab, validator):
    tag = int(lab.internet.signer.ds(lab.internet.zones["."]).split()[-4])
    resolver = validator()
    for word, number, expected in [("is", tag, "secure"), ("not", tag, "bogus"),
                                   ("is", tag ^ 1, "bogus"), ("not", tag ^ 1, "secure")] * 2:
        label = f"root-key-sentinel-{word}-ta-{number:05}"
        assert judge(resolver, f"{label}.wild.example.com") == expected, label
        assert judge(resolver, f"{label}.wild.example.com", "TXT") == "secure"
        assert judge(resolver, f"{label}.wild.example.org") == "insecure"
        assert records(resolver.query(f"{label}.wild.example.com", flags="RD CD"))

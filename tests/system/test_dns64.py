"""DNS64, by itself and beside BIND."""
import contextlib
import ipaddress

import dns.flags
import dns.rcode
import dns.reversename
import pytest

from lab import CLIENT_V6, Zone, rcode, records, wait_until
from lab.clients import exchange, make_query

DATA = """
v4 A 198.51.100.4
v4 A 198.51.100.5
brief 20 A 198.51.100.6
both A 198.51.100.7
both AAAA 2001:db8:f::7
mapped A 198.51.100.8
mapped AAAA ::ffff:198.51.100.8
mixed A 198.51.100.9
mixed AAAA ::ffff:198.51.100.9
mixed AAAA 2001:db8:f::9
private A 10.0.0.1
neither TXT "no address"
alias CNAME step
step CNAME v4
dangling CNAME no
"""
ZONES = [Zone("signed.com", DATA), Zone("plain.org", DATA, signed=False),
         Zone("bogus.com", DATA, sign_options=("-i", "20200101", "-e", "20200102"))]
WELL_KNOWN = {"dns64": {"prefix": "64:ff9b::/96"}}
V4 = ["64:ff9b::c633:6404", "64:ff9b::c633:6405"]

BIND = "203.0.113.54"
BIND_PREFIXES = ["2001:db8::/32", "2001:db8:100::/40", "2001:db8:122::/48", "2001:db8:122:300::/56",
                 "2001:db8:122:344::/64", "2001:db8:122:344::/96"]


def aaaa(resolver, name, **options):
    return records(resolver.query(name, "AAAA", **options), "AAAA")


def test_rules(rootward):
    resolver = rootward(WELL_KNOWN | {"local-data": {"records": ["nas.lan A 192.0.2.7"]}})
    for tcp in True, False:
        reply = resolver.query("alias.signed.com", "AAAA", do=True, tcp=tcp)
        assert records(reply) == ["step.signed.com.", "v4.signed.com.", *V4]
        assert not reply.flags & dns.flags.AD and not reply.authority
        assert 280 < reply.answer[-1].ttl <= 300
    stats = resolver.ctl("stats")["traffic"]
    assert (stats["misses"], stats["hits"], stats["dns64"]) == (1, 1, 2)
    assert resolver.query("brief.signed.com", "AAAA").answer[0].ttl <= 20
    assert 580 < resolver.query("mapped.signed.com", "AAAA").answer[0].ttl <= 600
    assert aaaa(resolver, "nas.lan") == ["64:ff9b::c000:207"]
    assert aaaa(resolver, "v4.signed.com", flags="RD CD") == V4
    assert rcode(resolver.query("v4.bogus.com", "AAAA")) == "SERVFAIL"

    for name, flags in ("v4", "RD CD"), ("neither", "RD"), ("private", "RD"):
        reply = resolver.query(f"{name}.signed.com", "AAAA", do=True, flags=flags)
        assert not reply.answer and reply.flags & dns.flags.AD and records(reply.authority, "NSEC")
    assert len(aaaa(resolver, "mixed.signed.com", do=True, flags="RD CD")) == 2

    resolver.query("both.plain.org", "A")
    assert rcode(resolver.query("both.plain.org", "AAAA", flags="")) == "REFUSED"


def test_server_that_fails_aaaa(lab, mock, rootward):
    def handler(query, reply):
        if query.type == "AAAA":
            reply.set_rcode(dns.rcode.SERVFAIL)
        return reply

    lab.delegate("broken.org", mock({"broken.org": "v4 A 198.51.100.4"}, handler).address)
    assert aaaa(rootward(WELL_KNOWN), "v4.broken.org") == V4[:1]


def test_a_blocked_address_stays_blocked(lab, rootward):
    path = lab.sandbox.new_folder("rpz") / "zone"
    path.write_text("@ 60 SOA ns h 1 3600 600 86400 60\n32.6.100.51.198.rpz-ip 60 CNAME .\n"
                    "garden.plain.org 60 A 198.51.100.4\n")
    resolver = rootward(WELL_KNOWN | {"rpz": [{"zone": "rpz.example", "source": str(path)}]})
    wait_until(lambda: rcode(resolver.query("brief.plain.org")) == "NXDOMAIN")
    assert rcode(resolver.query("brief.plain.org", "AAAA")) == "NXDOMAIN"
    assert aaaa(resolver, "garden.plain.org") == V4[:1]


def test_own_names_and_listed_clients(lab, rootward):
    resolver = rootward({"dns64": {"prefix": "64:ff9b::/96", "clients": [CLIENT_V6]},
                         "local-data": {"records": ["4.100.51.198.in-addr.arpa PTR v4.plain.org"]}})
    listed = {"ipv6": True, "source": CLIENT_V6}
    reverse = str(dns.reversename.from_address(V4[0]))
    assert aaaa(resolver, "ipv4only.arpa", **listed) == ["64:ff9b::c000:aa", "64:ff9b::c000:ab"]
    assert records(resolver.query("ipv4only.arpa", **listed)) == ["192.0.0.170", "192.0.0.171"]
    assert rcode(resolver.query("x.ipv4only.arpa", **listed)) == "NXDOMAIN"
    assert records(resolver.query(str(dns.reversename.from_address("64:ff9b::c000:aa")), "PTR",
                                  **listed)) == ["ipv4only.arpa."]
    assert records(resolver.query(reverse, "PTR", **listed)) == [
        "4.100.51.198.in-addr.arpa.", "v4.plain.org."]
    assert resolver.ctl("stats")["traffic"]["misses"] == 0

    assert aaaa(resolver, "v4.plain.org", **listed) == V4
    assert aaaa(resolver, "v4.plain.org") == []
    assert not resolver.query(reverse, "PTR").answer
    resolver.reload({"dns64": None})
    assert aaaa(resolver, "v4.plain.org", **listed) == []


@pytest.fixture
def bind(lab):
    """BIND, in the resolver's sealed namespace. The client's address picks the prefix."""
    folder = lab.sandbox.new_folder("named")
    sources = [f"203.0.113.{100 + i}" for i in range(len(BIND_PREFIXES))]
    lab.client.add_addresses(*sources)
    lab.resolver.add_addresses(BIND)
    (folder / "hints").write_text(
        f". 3600 NS a.root-servers.net.\na.root-servers.net. 3600 A {lab.root.addresses[0]}\n")
    rules = "".join(f"dns64 {prefix} {{ clients {{ {source}; }}; break-dnssec yes; }};"
                    for prefix, source in zip(BIND_PREFIXES, sources))
    (folder / "config").write_text(f"""controls {{ }};
        options {{ directory "{folder}"; pid-file none; session-keyfile none;
            listen-on {{ {BIND}; }}; listen-on-v6 {{ none; }}; allow-recursion {{ any; }};
            dnssec-validation no; {rules} }};
        zone "." {{ type hint; file "hints"; }};""")
    with open(folder / "log", "w") as log:
        process = lab.resolver.spawn("named", "-g", "-4", "-n", "1", "-c", folder / "config",
                                     stderr=log)
    with contextlib.ExitStack() as cleanup:
        cleanup.callback(process.kill)
        wait_until(lambda: " running\n" in (folder / "log").read_text(), "BIND to start")
        yield dict(zip(BIND_PREFIXES, sources))


def test_agrees_with_bind(lab, rootward, bind):
    def outcome(reply):
        return rcode(reply), records(reply)

    resolver = rootward()
    names = sorted({line.split()[0] for line in DATA.split("\n") if line} | {"no"})
    for prefix, source in bind.items():
        resolver.reload({"dns64": {"prefix": prefix}})
        made = aaaa(resolver, "v4.plain.org")[0]
        assert ipaddress.ip_address(made) in ipaddress.ip_network(prefix)
        questions = [(f"{name}.{zone}", type) for name in names for type in ("A", "AAAA")
                     for zone in ("plain.org", "signed.com")]
        for name, type in questions + [(str(dns.reversename.from_address(made)), "PTR")]:
            theirs = exchange(lab.client, make_query(name, type), BIND, source=source)
            assert outcome(resolver.query(name, type)) == outcome(theirs), (prefix, name, type)

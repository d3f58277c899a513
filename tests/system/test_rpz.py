"""Response policy zones: the answers, beside BIND's; the sources; and a million rules."""
import base64
import concurrent.futures
import re
import time
from pathlib import Path

import dns.exception
import dns.flags
import pytest

from lab import BINARY, CLIENT_V4, LOCAL_ROOT, Zone, make_query, rcode, records, wait_until
from lab.clients import exchange
from lab.nsd import Nsd
from lab.sources import TransferServer, WebServer
from monitoring import METRICS, scrape

BIND = "203.0.113.54"
PRIMARY = "192.0.2.77"
LISTED_CLIENT, FREE_CLIENT = "203.0.113.66", "203.0.113.67"
SECRET = base64.b64encode(bytes(range(48))).decode()

ZONES = [
    Zone("shop.com", """
*        A     198.51.100.7
*        TXT   real
to-nx    CNAME nx
far      CNAME to-nx
to-data  CNAME data
to-walled CNAME walled
to-listed CNAME listed
pass-to-nx CNAME nx
late     CNAME nx
nx       A     198.51.100.7
listed   A     198.51.100.130
listed   AAAA  2001:db8:bad::1
spared   A     198.51.100.129
both     A     198.51.100.130
both     A     198.51.100.129
outranked A    198.51.100.130
named    A     198.51.100.130
moved    A     198.51.100.200
old      DNAME new.shop.com.
*.new    A     198.51.100.7
"""),
    Zone("garden.org", "www A 198.51.100.8\n*.in A 198.51.100.9", signed=False),
]

FIRST = """
nx.shop.com         CNAME .
nodata.shop.com     CNAME *.
pass.shop.com       CNAME rpz-passthru.
self.shop.com       CNAME self.shop.com.
pass-to-nx.shop.com CNAME rpz-passthru.
tcp.shop.com        CNAME rpz-tcp-only.
drop.shop.com       CNAME rpz-drop.
data.shop.com       A     192.0.2.201
data.shop.com       A     192.0.2.202
data.shop.com       TXT   "made up"
walled.shop.com     CNAME www.garden.org.
lost.shop.com       CNAME none.garden.org.
twice.shop.com      CNAME nx.shop.com.
*.star.shop.com     CNAME *.in.garden.org.
*.wild.shop.com     CNAME .
ok.wild.shop.com    CNAME rpz-passthru.
*.deep.wild.shop.com CNAME *.
named.shop.com      A     192.0.2.203
x.new.shop.com      CNAME .
no-such-tld         A     192.0.2.204
26.128.100.51.198.rpz-ip   CNAME .
32.129.100.51.198.rpz-ip   CNAME rpz-passthru.
32.200.100.51.198.rpz-ip   CNAME www.garden.org.
48.zz.bad.db8.2001.rpz-ip  CNAME *.
32.66.113.0.203.rpz-client-ip CNAME *.
32.67.113.0.203.rpz-client-ip CNAME rpz-passthru.
"""
SECOND = """
nx.shop.com        A     192.0.2.205
pass.shop.com      CNAME .
self.shop.com      CNAME .
second.shop.com    CNAME .
outranked.shop.com A     192.0.2.206
late.shop.com      A     192.0.2.207
"""
NAMES = """www nx sub.nx nodata pass self pass-to-nx tcp data walled lost twice a.star wild a.wild
a.b.wild ok.wild a.deep.wild to-nx far to-data to-walled to-listed listed spared both named moved
outranked second late x.old y.old NX"""

BIND_CONFIG = """
options {{
    directory "{folder}"; pid-file none; session-keyfile none; dnssec-validation no;
    listen-on {{ {address}; }}; listen-on-v6 {{ none; }}; allow-recursion {{ any; }};
    response-policy {{ zone "first.rpz"; zone "second.rpz"; }}
        break-dnssec yes qname-wait-recurse no;
}};
controls {{ }};
zone "." {{ type hint; file "hints"; }};
zone "first.rpz" {{ type primary; file "{first}"; }};
zone "second.rpz" {{ type primary; file "{second}"; }};
"""


def zone_text(rules, serial=1):
    return f"$TTL 60\n@ SOA ns.invalid. me.invalid. {serial} 3600 600 86400 60\n" \
           f"@ NS ns.invalid.\n{rules}\n"


def write(path, rules, serial=1):
    draft = path.with_suffix(".new")
    draft.write_text(zone_text(rules, serial))
    draft.rename(path)
    return path


def policy(source, zone="first.rpz", **keys):
    return {"zone": zone, "source": source.as_uri() if isinstance(source, Path) else source, **keys}


def status(resolver):
    return resolver.ctl("rpz", "status")["zones"][0]


def is_blocked(resolver, name):
    return rcode(resolver.query(name + ".shop.com")) == "NXDOMAIN"


def refusal(resolver):
    result = resolver.ctl_text("rpz", "refresh", check=False)
    assert result.returncode == 1
    return result.stderr


@pytest.fixture
def folder(lab):
    return lab.sandbox.new_folder("rpz")


@pytest.fixture
def both(lab, folder):
    lab.client.add_addresses(LISTED_CLIENT, FREE_CLIENT)
    return {"rpz": [policy(write(folder / "first", FIRST)),
                    policy(write(folder / "second", SECOND), "second.rpz")]}


@pytest.fixture
def bind(lab, folder, both, cleanup):
    (folder / "hints").write_text(
        f". 60 NS a.root-servers.net.\na.root-servers.net. 60 A {lab.root.addresses[0]}\n")
    (folder / "config").write_text(BIND_CONFIG.format(
        folder=folder, address=BIND, first=folder / "first", second=folder / "second"))
    lab.resolver.add_addresses(BIND)
    with open(folder / "log", "w") as log:
        process = lab.resolver.spawn("named", "-g", "-4", "-n", 1, "-c", folder / "config",
                                     stderr=log)
    cleanup.callback(process.kill)
    wait_until(lambda: len(re.findall("reload done|running$", (folder / "log").read_text(),
                                      re.MULTILINE)) >= 3, "BIND to load its policy")
    return lambda query, **options: exchange(lab.client, query, BIND, **options)


def outcome(reply):
    return (rcode(reply), bool(reply.flags & dns.flags.TC),
            sorted((str(rrset.name).lower(), rrset.rdtype, record.to_text().lower())
                   for rrset in reply.answer for record in rrset),
            [str(rrset.name) for rrset in reply.additional if str(rrset.name).endswith(".rpz.")])


def test_the_answers_are_those_of_bind(rootward, both, bind):
    resolver = rootward({**both, **LOCAL_ROOT})
    resolver.ctl("root", "refresh")
    names = [f"{name}.shop.com" for name in NAMES.split()] + ["no-such-tld", "other-tld"]
    asks = [(name, type, {"source": CLIENT_V4}) for name in names for type in ("A", "AAAA", "TXT")]
    asks += [(name, "A", {"tcp": True, "source": CLIENT_V4}) for name in names]
    asks += [(f"{name}.shop.com", "CNAME", {"source": CLIENT_V4}) for name in ("to-nx", "walled")]
    asks += [(f"{name}.shop.com", "A", {"source": client})
             for name in ("www", "nx", "to-nx", "listed")
             for client in (LISTED_CLIENT, FREE_CLIENT)]
    differences = []
    for name, type, options in asks:
        query = make_query(name, type)
        theirs = outcome(bind(query, **options))
        for cache in ("cold", "warm"):
            if (ours := outcome(resolver.exchange(query, **options))) != theirs:
                differences.append((name, type, options, cache, ours, theirs))
    assert not differences, "\n".join(map(str, differences))


def test_rewritten_answers_are_marked_and_counted(lab, rootward, both):
    resolver = rootward({**both, **METRICS})
    assert resolver.query("pass.shop.com", do=True).flags & dns.flags.AD
    for name, code, types in [("nx", 15, []), ("to-nx", 15, [5]), ("to-walled", 4, [5, 5, 1])]:
        for flags in ("RD AD", "RD CD"):
            reply = resolver.query(f"{name}.shop.com", flags=flags, do=True)
            assert not reply.flags & dns.flags.AD
            assert [rrset.rdtype for rrset in reply.answer + reply.authority] == types
            assert [(ede.code, ede.text) for ede in reply.options] == [
                (code, "policy zone first.rpz.")]
    with lab.leaf.capture() as capture:
        assert is_blocked(resolver, "fresh.wild")
        assert records(resolver.query("data.shop.com", "TXT", flags="")) == ['"made up"']
        with pytest.raises(dns.exception.Timeout):
            resolver.query("drop.shop.com", timeout=0.2)
    assert not capture.queries
    too_long = ".".join(["x" * 58] * 4) + ".star.shop.com"
    assert rcode(resolver.query(too_long)) == "YXDOMAIN"

    counts = {"nxdomain": 5, "nodata": 0, "passthru": 1, "drop": 1, "tcp_only": 0, "local_data": 4}
    assert resolver.ctl("stats")["rpz"]["first.rpz."] == counts
    assert scrape(resolver)['rpz_matches_total{zone="first.rpz.",action="nxdomain"}'] == 5
    resolver.reload({"rpz": both["rpz"][::-1]})
    assert records(resolver.query("nx.shop.com")) == ["192.0.2.205"]
    assert resolver.ctl("stats")["rpz"]["first.rpz."] == counts
    resolver.reload({"rpz": None})
    assert records(resolver.query("nx.shop.com")) == ["198.51.100.7"]
    resolver.reload(both)
    assert not any(resolver.ctl("rpz", "refresh")["zones"][0]["matches"].values())


def test_a_change_applies_at_once_and_a_broken_file_changes_nothing(lab, rootward, folder):
    path = write(folder / "zone", "a.shop.com CNAME .\nns.bad.rpz-nsdname CNAME .\n"
                 "32.1.2.0.192.rpz-nsip CNAME .\n24.1.2.0.192.rpz-ip CNAME .")
    resolver = rootward({"rpz": [policy(path)]})
    assert is_blocked(resolver, "a") and not is_blocked(resolver, "b")
    assert "1 NSDNAME and 1 NSIP rules are not supported" in resolver.log
    assert "such as 24.1.2.0.192.rpz-ip.first.rpz." in resolver.log
    write(path, "b.shop.com CNAME .", 2)
    resolver.reload()
    wait_until(lambda: is_blocked(resolver, "b"), "the new rule")
    assert not is_blocked(resolver, "a")

    write(path, "c.shop.com A nonsense", 3)
    assert "line 4" in refusal(resolver)
    check = lab.resolver.run(BINARY, "check", "--config", resolver.config_path, check=False)
    assert check.returncode == 1 and "line 4" in check.stderr
    assert is_blocked(resolver, "b")
    resolver.restart()
    assert is_blocked(resolver, "b")
    assert (status(resolver)["state"], status(resolver)["serial"]) == ("saved", 2)

    copy, = resolver.state_dir.glob("rpz-*.copy")
    copy.write_bytes(copy.read_bytes()[:-1])
    resolver.restart()
    assert "passing over the saved copy" in resolver.log
    assert status(resolver)["state"] == "empty"


def test_a_web_source_is_asked_again_when_its_soa_says(lab, rootward, cleanup):
    server = WebServer(lab)
    cleanup.callback(server.close)
    url = server.publish(zone_text("a.shop.com CNAME ."))
    resolver = rootward({"rpz": [policy(url)]}, faketime=True)
    wait_until(lambda: is_blocked(resolver, "a"), "the first rules")
    server.publish(zone_text("b.shop.com CNAME .", 2))
    assert 3000 < status(resolver)["next_check_s"] <= 3600
    resolver.clock.advance(3601)
    wait_until(lambda: is_blocked(resolver, "b"), "the next rules")


def test_changes_come_by_ixfr(lab, rootward, cleanup):
    server = TransferServer(lab, origin="first.rpz.")
    cleanup.callback(server.close)
    server.publish(zone_text("a.shop.com CNAME .\nb.shop.com CNAME ."))
    resolver = rootward({"rpz": [policy(server.url("ixfr"), refresh="1s")]})
    wait_until(lambda: is_blocked(resolver, "a"), "the first rules")
    server.publish(zone_text("b.shop.com CNAME .\nc.shop.com CNAME .", 2))
    wait_until(lambda: is_blocked(resolver, "c"), "the change")
    assert is_blocked(resolver, "b") and not is_blocked(resolver, "a")
    assert [type for type in server.asked if type != "SOA"] == ["AXFR", "IXFR"]


def test_tsig_against_nsd(lab, rootward, folder, cleanup):
    algorithms = ("hmac-sha256", "hmac-sha384", "hmac-sha512")
    many = "".join(f"n{number}.shop.com CNAME .\n" for number in range(5000))  # several messages
    nsd = Nsd(lab.upstream, [PRIMARY])
    nsd.options += ["zone:", "name: first.rpz", f'zonefile: "{write(folder / "zone", many)}"']
    nsd.options += [f"provide-xfr: 0.0.0.0/0 {name}.key" for name in algorithms]
    for name in algorithms:
        nsd.options += ["key:", f"name: {name}.key", f"algorithm: {name}", f'secret: "{SECRET}"']
    cleanup.callback(nsd.stop)
    nsd.start()
    (folder / "key").write_text(f'key "k" {{\n\talgorithm x;\n\tsecret "{SECRET}";\n}};\n')

    def signed(algorithm="hmac-sha256", **keys):
        return {"rpz": [policy(f"axfr:{PRIMARY}/first.rpz",
                               tsig={"name": f"{algorithm}.key", "algorithm": algorithm, **keys})]}

    resolver = rootward({"rpz": [policy(f"axfr:{PRIMARY}/first.rpz")]})
    assert "REFUSED" in refusal(resolver)
    resolver.reload(signed(secret="d3Jvbmc="))
    assert "BADSIG" in refusal(resolver)
    resolver.reload(signed(secret=SECRET, name="other"))
    assert "BADKEY" in refusal(resolver)
    for algorithm, secret in zip(algorithms, [{"secret": SECRET}] * 2
                                 + [{"secret-file": str(folder / "key")}]):
        resolver.reload({"rpz": None})
        resolver.reload(signed(algorithm, **secret))
        assert resolver.ctl("rpz", "refresh")["zones"][0]["rules"] == 5000
    nsd.stop()
    resolver.restart()
    assert is_blocked(resolver, "n4999")
    assert SECRET not in resolver.log + refusal(resolver)


@pytest.mark.parametrize("keys, cause", [
    ({"source": "axfr:192.0.2.1/other"}, "rpz[0].source"),
    ({"source": "./zone", "tsig": {"name": "k", "secret": SECRET}}, "needs an axfr:"),
    ({"tsig": {"name": "k"}}, "either it or secret-file"),
    ({"tsig": {"secret": SECRET}}, "rpz[0].tsig.name"),
    ({"tsig": {"name": "k", "secret": "not*base64"}}, "bytes in base64"),
])
def test_bad_keys_are_refused(lab, folder, keys, cause):
    (folder / "config").write_text(str({"rpz": [{**policy("axfr:192.0.2.1/first.rpz"), **keys}]}))
    check = lab.resolver.run(BINARY, "check", "--config", folder / "config", check=False)
    assert check.returncode == 1 and cause in check.stderr and "not*" not in check.stderr


def resident_bytes(resolver):
    report = Path(f"/proc/{resolver.process.pid}/status").read_text()
    return int(re.search(r"VmRSS:\s+(\d+)", report)[1]) * 1024


@pytest.mark.slow
def test_a_million_rules_load_under_traffic(rootward, folder):
    count = 1_000_000
    path = write(folder / "zone", "")
    resolver = rootward({"rpz": [policy(path)]})
    questions = ["www.shop.com A", "to-nx.shop.com A"]
    assert resolver.dnsperf(questions, "-n", 100).lost == 0
    before = resident_bytes(resolver)
    # In no order, and each name with its wildcard, as feeds have them.
    names = (f"host-{number * 2654435761 % 2**32:08x}.example" for number in range(count // 2))
    write(path, "".join(f"{name} CNAME .\n*.{name} CNAME .\n" for name in names), 2)

    def refresh():
        start = time.monotonic()
        return resolver.ctl("rpz", "refresh")["zones"][0], time.monotonic() - start

    with concurrent.futures.ThreadPoolExecutor() as pool:
        loading = pool.submit(refresh)
        while not loading.done():
            assert resolver.dnsperf(questions, "-l", 1, "-Q", 1000).lost == 0
    zone, seconds = loading.result()
    grown = resident_bytes(resolver) - before
    print(f"{seconds:.1f} s; bytes a rule: {grown / count:.0f} resident,"
          f" {zone['bytes'] / count:.0f} in the table")
    assert zone["rules"] == count and grown < 100 * count
    assert rcode(resolver.query("www.host-00000000.example")) == "NXDOMAIN"
    assert resolver.ctl("stats")["rpz"]["first.rpz."]["nxdomain"] == 1

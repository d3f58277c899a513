"""Records from the config and from hosts files."""
import dns.flags
import pytest

from lab import rcode, records

HOSTS = """# a comment
192.0.2.7\tNAS.lan nas # its short name
192.0.2.7 later.lan\r
2001:db8::7 nas.lan
0.0.0.0 ads.example.org
fe80::1%lo0 scoped.lan
"""
RECORDS = [
    "printer.lan A 192.0.2.9", "printer.lan 9 A 192.0.2.10", "printer.lan A 192.0.2.9",
    'printer.lan 60 TXT "second floor"', "wiki.lan CNAME Step.lan.",
    "step.lan CNAME cdn.example.com.", "print.lan CNAME printer.lan",
    "gone.lan CNAME no.example.com", "loop.lan CNAME pool.lan\npool.lan CNAME loop.lan",
    "router.home.arpa A 192.0.2.1", "example.org A 192.0.2.2",
]


@pytest.fixture
def hosts(lab):
    path = lab.sandbox.new_folder("hosts") / "hosts"
    path.write_text(HOSTS)
    return path


def test_answers(lab, rootward, hosts):
    resolver = rootward({"local-data": {"records": RECORDS, "hosts-files": [str(hosts)]}})
    local = {
        "PRINTER.lan A": ["192.0.2.10", "192.0.2.9"],
        "printer.lan TXT": ['"second floor"'],
        "printer.lan ANY": ["192.0.2.10", "192.0.2.9"],
        "printer.lan AAAA": [],
        "print.lan A": ["printer.lan.", "192.0.2.10", "192.0.2.9"],
        "print.lan CNAME": ["printer.lan."],
        "router.home.arpa A": ["192.0.2.1"],
        "nas A": ["192.0.2.7"],
        "nas.lan AAAA": ["2001:db8::7"],
        "ads.example.org A": ["0.0.0.0"],
        "7.2.0.192.in-addr.arpa PTR": ["nas.lan."],
        f"7.{'0.' * 23}8.b.d.0.1.0.0.2.ip6.arpa PTR": ["nas.lan."],
    }
    for question, expected in local.items():
        reply = resolver.query(*question.split(), do=True)
        assert (rcode(reply), [r.lower() for r in records(reply)]) == ("NOERROR", expected)
        assert reply.flags & (dns.flags.AA | dns.flags.AD) == dns.flags.AA
    stats = resolver.ctl("stats")["traffic"]
    assert (stats["local"], stats["misses"]) == (len(local), 0)
    assert [resolver.query("printer.lan", type).answer[0].ttl for type in ("A", "TXT")] == [300, 60]

    for tcp in False, True:
        reply = resolver.query("wiki.lan", tcp=tcp, do=True)
        assert records(reply, "A") == ["198.51.100.80"] and len(records(reply, "CNAME")) == 3
        assert reply.flags & (dns.flags.AA | dns.flags.AD) == dns.flags.AA
    assert records(resolver.query("www.example.org")) == ["198.51.100.80"]
    for name, expected in {"gone.lan": "NXDOMAIN", "loop.lan": "SERVFAIL", "scoped.lan": "NXDOMAIN",
                           "other.home.arpa": "NXDOMAIN"}.items():
        assert rcode(resolver.query(name)) == expected


def test_reload_outranks_the_cache(rootward, hosts):
    resolver = rootward()
    assert records(resolver.query("www.example.com")) == ["198.51.100.80"]
    hosts.write_text("192.0.2.8 www.example.com")
    resolver.reload({"local-data": {"hosts-files": [str(hosts)], "ttl": "1m"}})
    assert resolver.query("www.example.com").answer[0].to_text().endswith("60 IN A 192.0.2.8")

    hosts.write_text("\n192.0.2.300 www.example.com")
    refused = resolver.ctl_text("reload", check=False)
    assert f"{hosts}: line 2: expected an IP address" in refused.stderr
    assert records(resolver.query("www.example.com")) == ["192.0.2.8"]

    resolver.reload({"local-data": None})
    assert records(resolver.query("www.example.com")) == ["198.51.100.80"]

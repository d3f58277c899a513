"""rootward import, with its output given to rootward check. Neither opens a socket."""
import re
import subprocess
from pathlib import Path

import pytest
import yaml

from lab.rootward import BINARY

DS = "1 8 2 " + "ab" * 32


def run(*arguments):
    return subprocess.run([BINARY, *arguments], capture_output=True, text=True, timeout=60)


@pytest.fixture
def old(tmp_path):
    return tmp_path / "old.conf"


@pytest.fixture
def imported(old):
    """Gives the config and the notes for a text, or for a path."""
    def convert(source):
        if isinstance(source, str):
            old.write_bytes(source.encode())
            source = old
        result = run("import", source)
        assert result.returncode == 0, result.stderr
        assert all(f"#   {note}\n" in result.stdout for note in result.stderr.splitlines())
        new = old.with_name("new.yaml")
        new.write_text(result.stdout)
        checked = run("check", "--config", new)
        assert checked.returncode == 0, checked.stderr
        return yaml.safe_load(result.stdout) or {}, result.stderr
    return convert


@pytest.fixture
def refusal(old):
    def refuse(text):
        old.write_text(text)
        result = run("import", old)
        assert (result.returncode, result.stdout) == (1, "")
        return result.stderr
    return refuse


@pytest.mark.parametrize("path", ["/etc/bind/named.conf", "/etc/unbound/unbound.conf"])
def test_debian_stock(imported, path):
    config, notes = imported(Path(path))
    assert "trust-anchors" not in config.get("dnssec", {})
    assert config.get("allow", []) in ([], ["127.0.0.1/32", "::1/128"])
    assert re.fullmatch(r"(/etc/\S+:\d+: .*\n)+", notes)


def test_snippets_of_the_draft(imported, refusal, shared):
    draft = (shared / "specs/draft-zhang-dnsop-zb-00-static-stub.txt").read_text()
    unbound = re.search(r"^ +stub-zone:\n.*?stub-first: yes\n", draft, re.S | re.M)[0]
    bind = re.search(r'^zone "pcl.*?^};\n', draft, re.S | re.M)[0]
    addresses = re.findall(r"stub-addr: +(\S+)", unbound)
    zone = {"zone": "pcl.ac.cn", "addresses": addresses}
    assert imported(unbound) == ({"stub-zones": [{**zone, "fallback": True}]}, "")
    assert re.search(r"old.conf:3: '125.94.59' is not an address.* line 4", refusal(bind))
    config, _ = imported(bind.replace("\n.205", ".205"))
    assert sorted(config["stub-zones"][0]["addresses"]) == sorted(addresses)


def test_bind(imported):
    config, notes = imported(f"""\ufeff// one\r
        masters up port 54 {{ 192.0.2.7; 2001:db8::7 port 55; }}; # two\r
        options {{ /* three\r
            */ listen-on port 5353 {{ 192.0.2.2; 192.0.2.3; 10/8; }}; listen-on-v6 {{ any; }};
            allow-recursion {{ 192.0.2.0/24; }}; max-cache-size 2G; max-cache-ttl PT2H;
            min-cache-ttl 30; prefetch 0; stale-answer-enable no; qname-minimization off;
            query-source address 192.0.2.2 port *; validate-except {{ "Corp."; other; }};
            forwarders port 56 {{ 192.0.2.8; }};
            notify no;
        }};
        trust-anchors {{ island. static-ds 1 8 2 "{'ab' * 32}"; }};
        view inside {{
            zone "corp" IN {{ type static-stub; server-names {{ "ns.example."; }}; }};
            zone "lab" {{ type stub; masters {{ up; }}; }};
            zone "." {{ type mirror; primaries {{ up; }}; }};
            zone "own" {{ type primary; file "own"; }};
        }};
        view outside {{ recursion no; }};""")
    anchors = config["dnssec"].pop("trust-anchors")
    assert [anchor.split()[0] for anchor in anchors] == ["island.", ".", "."]
    assert config == {
        "listen": ["192.0.2.2:5353", "192.0.2.3:5353", "[::]:53"], "allow": ["192.0.2.0/24"],
        "cache": {"size": "2GiB", "min-ttl": 30, "max-ttl": "2h", "prefetch": False,
                  "serve-stale": False},
        "resolver": {"outgoing": ["192.0.2.2"], "qname-minimisation": False},
        "dnssec": {"negative-anchors": ["other"]},
        "root": {"local": {"enabled": True,
                           "sources": ["axfr:192.0.2.7:54/.", "axfr:[2001:db8::7]:55/."]}},
        "stub-zones": [{"zone": "corp", "names": ["ns.example"], "insecure": True},
                       {"zone": "lab", "addresses": ["192.0.2.7:54", "[2001:db8::7]:55"]}],
        "forward-zones": [{"zone": ".", "addresses": ["192.0.2.8:56"]}]}
    for note in ["4: a range", "8: 'forward first'", "9: 'notify'", "16: zone own", "18: view"]:
        assert f"old.conf:{note}" in notes


def test_unbound(imported, tmp_path):
    (tmp_path / "hints").write_text(". 1 NS a.\na. 1 A 192.0.2.1\n")
    (tmp_path / "root.key").write_text(f". DS {DS}\n")
    config, notes = imported("""\ufeffserver:\r
        interface: 192.0.2.2 interface:fd00::1@54 # two\r
        interface: eth0
        access-control: 10.128.0.0/9 refuse
        access-control: 10.0.0.0/8 allow
        access-control: 0.0.0.0/0 deny
        msg-cache-size: 100m rrset-cache-size: 200M num-threads: 2 do-not-query-localhost: no
        root-hints: hints auto-trust-anchor-file: "root.key" domain-insecure: no
        stub-zone: name: "no." stub-addr: 192.0.2.3@55 stub-host: ns.example
        stub-zone: name: "loop" stub-host: ns.loop
        server: port: 5353 use-caps-for-id: yes ip-ratelimit: 500 answer-cookie: no""")
    assert config["dnssec"].pop("trust-anchors")[0].lower().endswith(DS)
    assert config == {
        "listen": ["192.0.2.2:5353", "[fd00::1]:54"],
        "allow": ["10.0.0.0/9", "127.0.0.0/8", "::1/128"],
        "rate-limit": {"per-client": 500}, "cookies": {"enabled": False},
        "dataplane": {"workers": 2}, "cache": {"size": "300MiB"}, "dnssec": {},
        "resolver": {"threads": 2, "case-randomisation": True, "allow-loopback-upstreams": True},
        "root": {"hints": str(tmp_path / "hints"), "local": {"enabled": False}},
        "stub-zones": [{"zone": "no", "addresses": ["192.0.2.3:55"], "names": ["ns.example"],
                        "insecure": True}]}
    assert re.findall(r"old.conf:(\d+)", notes) == ["3", "10"]


def test_real_root_keys_are_left_to_the_built_in_ones(imported):
    assert imported('include "/etc/bind/bind.keys";') == ({}, "")


def test_auth_zone(imported):
    config, _ = imported('auth-zone:\n name: "."\n primary: xfr.example\n zonefile: "root.zone"\n'
                         ' url: https://a.example/root.zone\n')
    assert config["root"]["local"] == {
        "enabled": True, "sources": ["https://a.example/root.zone", "axfr:xfr.example:53/."]}


@pytest.mark.parametrize("text, name", [
    ("forward-zone: name: . forward-addr: 192.0.2.1@853#dns.example", "dns.example"),
    ("forward-zone: name: . forward-addr: 192.0.2.1 forward-tls-upstream: yes", "192.0.2.1"),
    ("forward-zone: name: . forward-addr: 192.0.2.1 server: tls-upstream: yes", "192.0.2.1"),
    ('tls t { remote-hostname "dns.example"; };'
     "options { forwarders tls t { 192.0.2.1; 192.0.2.2 tls none; }; };", "dns.example"),
])
def test_tls_forwarders_stay_tls(imported, text, name):
    config, _ = imported(text)
    assert config["forward-zones"] == [
        {"zone": ".", "addresses": ["192.0.2.1:853"], "tls-name": name}]


def test_local_data(imported):
    config, notes = imported('server:\n local-data: "nas.lan A 192.0.2.7"\n'
                             ' local-data: "nas.lan CNAME other.lan"\n')
    assert [record.split() for record in config["local-data"]["records"]] == [
        ["nas.lan.", "3600", "IN", "A", "192.0.2.7"]]
    assert "3: local-data is left out" in notes


@pytest.mark.parametrize("options, allowed", [
    ("allow-query { any; };", ["0.0.0.0/0", "::/0"]),
    ("allow-query { inner; };", ["10.0.0.0/9"]),
    ("allow-query { 10/8; !10.128/9; };", ["10.0.0.0/8"]),
    ("allow-query { !inner; 10/8; };", ["10.128.0.0/9"]),
    ("allow-query { inner; }; allow-recursion { any; };", ["10.0.0.0/9"]),
    ("allow-query-cache { 10/8; }; blackhole { inner; };", ["10.128.0.0/9"]),
    ("allow-query { !{ !10/8; any; }; any; };", ["10.0.0.0/8"]),
    ("allow-query { localnets; key k; };", ["127.0.0.1/32", "::1/128"]),
    ("allow-query { !localnets; any; };", []),
    ("allow-query { none; 10/8; };", []),
    ("allow-query { any; }; recursion no;", []),
])
def test_bind_access_never_widens(imported, options, allowed):
    config, _ = imported(f'acl "inner" {{ !10.128/9; 10/8; }}; options {{ {options} }};')
    assert config["allow"] == allowed


def test_includes(imported, tmp_path):
    (tmp_path / "d").mkdir()
    (tmp_path / "d/1.conf").write_text("stub-zone: name: a\ninclude: servers\n")
    (tmp_path / "d/servers").write_text("stub-addr: 192.0.2.1\nstub-no-cache: yes")
    (tmp_path / "d/zones").write_text("zone b { type static-stub; server-addresses { ::1; }; };")
    config, notes = imported('include-toplevel: "d/*.conf"\n')
    assert config == {"stub-zones": [{"zone": "a", "addresses": ["192.0.2.1"]}]}
    assert "d/servers:2: 'stub-no-cache'" in notes
    config, _ = imported(f'options {{ directory "{tmp_path}/d"; }}; include "zones";')
    assert config["stub-zones"] == [{"zone": "b", "addresses": ["::1"]}]


@pytest.mark.parametrize("text, cause", [
    ("# nothing", "1: found no setting"),
    ('\ninclude "old.conf";', "2: .*includes itself"),
    ("\ninclude: absent", "2: cannot read"),
    ("options {\n notify no;\n", "1: this '{' is never closed"),
    ("options { }\nzone a { };", "1: expected ';'"),
    ("options {\n notify no\n blackhole { any; }; };", "3: expected the statement to end"),
    ("\n/* a", "2: this comment"),
    ("a " + "{" * 99, "1: braces nest"),
    ("acl a { a; }; options { allow-query { a; }; };", "1: this list contains itself"),
    ("masters m { m; m; }; zone a { type stub; masters { m; }; };", "1: this list contains"),
    ("options {\n allow-query { typo; }; };", "2: expected an address"),
    ('server:\n directory: "a\n', "2: this quote"),
    ("server:\n port: 53\n prefetch yes", "3: expected a keyword"),
    ("server:\n access-control: 10.0.0.0/8 permit", "2: expected an action"),
    ("stub-zone:\n name: a\n stub-addr: 192.0.2", "3: expected an address"),
    ("stub-zone:\n stub-addr: 192.0.2.1", "1: this stub-zone has no name"),
])
def test_errors_name_the_line(refusal, text, cause):
    assert re.search(f"old.conf:{cause}", refusal(text))


def test_usage():
    assert run("import").returncode == 2

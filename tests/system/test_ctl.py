"""The command line, the life of the process, the control socket, flush and dump."""
import json
import re
import signal
import socket
import stat
import subprocess
from pathlib import Path

import dns.rrset
import pytest

from lab import RESOLVER_V4, RESOLVER_V6, Zone, rcode, records, wait_until
from lab.rootward import BINARY

ZONES = [Zone("shop.com", "www A 198.51.100.7\nlink CNAME WWW.Example.ORG.\nold DNAME example.org.",
              signed=False)]


@pytest.fixture
def cli(lab):
    return lambda *words: lab.resolver.run(BINARY, *words, check=False)


def test_version_and_help(cli):
    assert re.fullmatch(r"rootward \d+\.\d+\.\d+\n", cli("--version").stdout)
    for words in [[], ["run"], ["check"], ["ctl"], ["ctl", "status"]]:
        result = cli(*words, "--help")
        assert (result.returncode, result.stderr) == (0, "")
        assert result.stdout.startswith(" ".join(["Usage: rootward", *words[:1]]))


@pytest.mark.parametrize("words, cause", [
    ("", "Usage"),
    ("rnu", "unknown command 'rnu'"),
    ("run --confg x", "unknown option '--confg'"),
    ("run --config", "--config needs a FILE"),
    ("check stray", "unexpected argument 'stray'"),
    ("ctl", "a command is needed"),
    ("ctl --socket /nonexistent flush", "lacks an argument"),
    ("ctl --socket /nonexistent flush a..b", "'a..b' is not a domain name"),
    ("ctl --socket /nonexistent flush a b", "does not take the argument 'b'"),
    ("ctl --socket /nonexistent flush --subtree", "goes only with 'flush NAME'"),
    ("ctl --socket /nonexistent dump a..b", "'a..b' is not a domain name"),
    ("ctl --socket /nonexistent trace com AAA", "'AAA' is not a record type"),
    ("ctl --socket /nonexistent trace com AXFR", "AXFR cannot be resolved"),
    ("ctl --socket /nonexistent stat", "unknown command 'stat'"),
    ("ctl --socket /nonexistent status now", "does not take the argument 'now'"),
])
def test_wrong_usage(cli, words, cause):
    result = cli(*words.split())
    assert (result.returncode, result.stdout) == (2, "")
    assert cause in result.stderr


def test_ctl_without_a_server(cli, tmp_path):
    result = cli("ctl", "--socket", tmp_path / "none", "status")
    assert result.returncode == 1
    assert "is rootward running" in result.stderr


def test_check_has_no_side_effects(cli, tmp_path):
    path = tmp_path / "rootward.yaml"
    path.write_text("listen: [198.51.100.1]\nstate-dir: state\ncontrol: {socket: run/socket}\n")
    assert cli("check", "--config", path).returncode == 0
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("command", ["check", "run"])
def test_bad_config_is_refused(cli, tmp_path, command):
    path = tmp_path / "rootward.yaml"
    for text, cause in [(None, "No such file"), ("\ncahce: {}", "cahce"),
                        ("root: {hints: ./absent.root}", "absent.root")]:
        if text:
            path.write_text(text)
        result = cli(command, f"--config={path}")
        assert result.returncode == 1
        assert cause in result.stderr


def test_status(rootward):
    resolver = rootward({"dataplane": {"workers": 2}})
    wait_until(lambda: resolver.ctl("status")["priming"]["state"] == "primed")
    status = resolver.ctl("status")
    assert (status["io"], status["workers"], status["ports"]) == ("sockets", 2, [])
    assert status["listen"] == [f"{RESOLVER_V4}:53", f"[{RESOLVER_V6}]:53"]
    assert status["config"] == str(resolver.config_path)
    assert 0 < status["cache"]["capacity_bytes"] <= 30 << 20
    assert re.search(r"^io: +sockets$", resolver.ctl_text("status").stdout, re.M)
    assert resolver.log.count("is ready") == 1


def test_stats(rootward):
    resolver = rootward({"dataplane": {"workers": 2}})
    for _ in range(3):
        resolver.query("www.shop.com")
    resolver.query("no.shop.com", tcp=True)
    resolver.query("localhost")
    stats = resolver.ctl("stats")
    total = stats["traffic"]
    assert total["queries"] == {"udp": 4, "tcp": 1, "dot": 0, "doh": 0}
    assert (total["hits"], total["misses"], total["local"]) == (2, 2, 1)
    assert {name: n for name, n in total["replies"].items() if n} == {"noerror": 4, "nxdomain": 1}
    assert sum(worker["queries"]["udp"] for worker in stats["workers"]) == 4
    assert (len(stats["workers"]), stats["tcp"]["accepted"]) == (2, 1)
    assert stats["cache"]["entries"] >= 2 and stats["resolver"]["udp_queries"] >= 2
    assert re.search(r"^queries\.tcp +1 +0 +0 +1$", resolver.ctl_text("stats").stdout, re.M)


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_stops_cleanly_with_a_silent_client(rootward, number):
    resolver = rootward({"state-dir": "new/state"})
    assert (resolver.folder / "new/state").is_dir()
    assert stat.S_IMODE(resolver.socket_path.stat().st_mode) == 0o660
    with socket.socket(socket.AF_UNIX) as silent:
        silent.connect(str(resolver.socket_path))
        limits = Path(f"/proc/{resolver.ctl('status')['pid']}/limits").read_text()
        assert re.search(r"Max open files +(\d+) +\1 ", limits)
        resolver.process.send_signal(number)
        assert resolver.wait() == 0
    assert not resolver.socket_path.exists()


def test_socket_of_the_dead_is_replaced_but_not_of_the_living(rootward):
    first = rootward()
    second = rootward({"listen": "127.0.0.1:5300", "control": {"socket": str(first.socket_path)}},
                      wait=False)
    assert second.wait() == 1
    assert "another process listens on it" in second.log
    assert first.ctl("status")["config"] == str(first.config_path)
    first.kill()
    assert first.socket_path.exists()
    first.start()


@pytest.mark.parametrize("config, cause", [
    ({"state-dir": "rootward.yaml/state"}, "state-dir"),
    ({"control": {"socket": "rootward.yaml"}}, "is not a socket"),
    ({"control": {"socket": "x" * 120}}, "control.socket"),
])
def test_start_up_faults_are_named(rootward, config, cause):
    resolver = rootward(config, wait=False)
    assert resolver.wait() == 1
    assert cause in resolver.log
    assert resolver.config_path.is_file() and not resolver.socket_path.exists()


@pytest.mark.parametrize("kind", [socket.SOCK_DGRAM, socket.SOCK_STREAM])
def test_port_in_use_undoes_the_start(lab, rootward, kind):
    with lab.resolver.socket(socket.AF_INET, kind) as holder:
        holder.bind(("127.0.0.1", 5302))
        resolver = rootward({"listen": "127.0.0.1:5302"}, wait=False)
        assert resolver.wait() == 1
    assert re.search(r"127\.0\.0\.1:5302.* in use", resolver.log)
    assert not resolver.socket_path.exists()


def test_unprivileged_user_needs_only_a_high_port(lab):
    """Empty file systems hide whatever an installed rootward has left on this host."""
    script = """exec 3<"$0"
        mount -t tmpfs -o mode=755 none /run && mount -t tmpfs -o mode=755 none /var/lib
        install /dev/fd/3 /run/binary
        install -m 644 <(echo "{listen: '127.0.0.1:5301', root: {hints: [$1]}}") /run/config
        exec setpriv --reuid 65534 --regid 65534 --clear-groups --pdeathsig keep \
            /run/binary run --config /run/config"""
    with lab.resolver.spawn("unshare", "--mount", "bash", "-ec", script, BINARY,
                            lab.root.addresses[0], stderr=subprocess.PIPE) as process:
        try:
            log = ""
            while "is ready" not in log:
                log += process.stderr.readline() or pytest.fail(log)
            assert re.search(r"warning: .*/var/lib/rootward", log)
            assert re.search(r"warning: control.socket", log)
            reply = lab.resolver.run("dig", "+short", "-p", 5301, "@127.0.0.1", "localhost")
            assert reply.stdout == "127.0.0.1\n"
        finally:
            process.terminate()
    assert process.returncode == 0


def cached(resolver, *name, kind="answer"):
    return {(entry["name"], entry["type"]) for entry in resolver.ctl("dump", *name)["entries"]
            if kind in (None, entry["kind"])}


def test_flush_takes_all_types_and_chains_of_one_name(lab, rootward):
    resolver = rootward()
    for question in ["www.example.org A", "www.example.org TXT", "link.shop.com A",
                     "mail.example.org A", "mail.old.shop.com A"]:
        resolver.query(*question.split())
    before = cached(resolver)
    assert resolver.ctl("flush", "WWW.example.org") == {
        "name": "www.example.org.", "subtree": False, "removed": 4}
    assert before - cached(resolver) == {
        ("www.example.org.", "A"), ("www.example.org.", "TXT"), ("link.shop.com.", "A"),
        ("link.shop.com.", "CNAME")}
    with lab.leaf.capture() as capture:
        resolver.query("link.shop.com")
        resolver.query("mail.example.org")
    assert [query.name.lower() for query in capture.queries] == [
        "link.shop.com.", "www.example.org."]
    assert "entries removed" in resolver.ctl_text("flush", "old.shop.com").stdout
    assert not cached(resolver, "old.shop.com")


def test_flush_of_a_subtree_takes_every_layer(lab, rootward):
    resolver = rootward()
    for name in ["www.example.com", "gone1.example.com", "www.example.net"]:
        resolver.query(name)
    others = cached(resolver, "net", kind=None)
    assert resolver.ctl("flush", "example.com", "--subtree")["removed"] >= 5
    assert not cached(resolver, "example.com", kind=None)
    assert cached(resolver, "net", kind=None) == others
    with lab.tld.capture() as parent, lab.leaf.capture() as child:
        assert rcode(resolver.query("gone2.example.com")) == "NXDOMAIN"
    assert parent.queries
    assert {"A", "DNSKEY"} <= {query.type for query in child.queries}


def test_flush_ends_a_failure_and_a_stubs_reserve(rootward, mock):
    server = mock({"private.org": "www A 198.51.100.8"})
    resolver = rootward({"stub-zones": [{"zone": "private.org", "addresses": [server.address]}]})
    server.handler = lambda query, reply: reply.set_rcode(5) or reply
    assert rcode(resolver.query("www.private.org")) == "SERVFAIL"
    server.handler = lambda query, reply: reply
    resolver.ctl("flush", "www.private.org")
    assert records(resolver.query("www.private.org")) == ["198.51.100.8"]
    assert cached(resolver, kind="stub-reserve")
    resolver.ctl("flush", ".", "--subtree")
    assert not cached(resolver, "org", kind=None)


def test_dump_is_zone_text_with_the_time_left(rootward):
    resolver = rootward(faketime=True)
    assert resolver.ctl("dump", "com") == {"entries": []}
    for name in ["www.example.com", "gone.example.com", "www.shop.com",
                 r"a\010\;b.wild.example.org"]:
        resolver.query(name)
    resolver.clock.advance(100)
    text = resolver.ctl_text("dump").stdout
    lines = [line for line in text.splitlines() if not line.startswith(";")]
    assert {"A", "NS", "DS", "RRSIG", "SOA"} <= {parsed_type(line) for line in lines}
    assert re.search(r"^; www.example.com. A: answer, NOERROR, secure, 3[45]\d\d s left\n"
                     r"www.example.com.\t3[45]\d\d\tIN\tA\t198.51.100.80$", text, re.M)
    assert "; gone.example.com. A: answer, NXDOMAIN, secure" in text
    assert "; shop.com. NS: delegation" in text
    assert "shop.com" not in resolver.ctl_text("dump", "example.com").stdout
    resolver.clock.advance(300)
    assert cached(resolver, "example.com") == {("www.example.com.", "A"),
                                               ("example.com.", "DNSKEY")}


def parsed_type(line):
    owner, ttl, rdclass, rdtype, data = line.split("\t")
    return dns.rrset.from_text(owner, int(ttl), rdclass, rdtype, data).rdtype.name


def test_dump_pages_and_outlasts_a_reader_that_stalls(rootward):
    resolver = rootward()
    names = [f"n{number}.wild.example.org." for number in range(5000)]
    assert resolver.dnsperf(f"{name} A" for name in names).lost == 0
    with socket.socket(socket.AF_UNIX) as stalled:
        stalled.connect(str(resolver.socket_path))
        stalled.sendall(b'{"version": 1, "words": ["dump"]}\n')
        assert stalled.recv(20).startswith(b'{"version":1,"rows"')
        entries = resolver.ctl("dump", "wild.example.org")["entries"]
        assert sorted(entry["name"] for entry in entries) == sorted(names)
        resolver.stop()


@pytest.mark.parametrize("words", [("status",), ("stats",), ("root", "status")])
def test_json_output_is_what_the_socket_gives(rootward, words):
    resolver = rootward()
    printed = json.loads(resolver.ctl_text("--json", *words).stdout)
    assert printed and printed.keys() == resolver.ctl(*words).keys()

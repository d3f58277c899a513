"""The command line, the life of the process, the control socket and reloads."""
import os
import re
import signal
import socket
import stat
import subprocess
from pathlib import Path

import dns.flags
import pytest

from lab import RESOLVER_V4, RESOLVER_V6, Zone, rcode, records, wait_until
from lab.rootward import BINARY

ZONES = [Zone("shop.com", "www A 198.51.100.7\nlink CNAME WWW.Example.ORG.", signed=False)]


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
    assert total["queries"] == {"udp": 4, "tcp": 1}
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


def test_reload_applies_policy_and_limits(rootward):
    resolver = rootward()
    resolver.reload({"cache": {"max-ttl": 5}, "special-use-names": False})
    assert resolver.query("www.shop.com").answer[0].ttl <= 5
    assert rcode(resolver.query("localhost")) == "NXDOMAIN"
    resolver.configure({"allow": ["127.0.0.0/8"]})
    os.kill(resolver.ctl("status")["pid"], signal.SIGHUP)
    wait_until(lambda: rcode(resolver.query("www.shop.com")) == "REFUSED")


def test_reload_refuses_a_bad_file_whole(rootward):
    resolver = rootward()
    resolver.configure({"allow": ["127.0.0.0/8"], "cache": {"max-tll": 5}})
    result = resolver.ctl_text("reload", check=False)
    assert result.returncode == 1
    assert "max-tll" in result.stderr and "max-tll" in resolver.log
    assert rcode(resolver.query("www.shop.com")) == "NOERROR"


def test_reload_names_restart_keys_while_they_differ(rootward):
    resolver = rootward()
    resolver.configure({"cache": {"size": "64MiB"}, "dataplane": {"workers": 3}})
    for _ in range(2):
        assert sorted(resolver.ctl("reload")["restart_needed"]) == ["cache.size",
                                                                    "dataplane.workers"]
    assert "cache.size has changed, and needs a restart" in resolver.log
    assert resolver.ctl("status")["workers"] == len(resolver.ctl("stats")["workers"]) == 1
    resolver.configure({"cache": {"size": "32MiB"}, "dataplane": None})
    assert resolver.ctl("reload") == {"restart_needed": []}


def test_reload_drops_only_what_a_forward_zone_changes(rootward, mock):
    def recurse(query, reply):
        reply.flags |= dns.flags.RA
        return reply

    def addresses():
        return [records(resolver.query(name))[-1] for name in ["www.example.org", "link.shop.com"]]

    forwarder = mock({"example.org": "www A 198.51.100.1"}, recurse)
    resolver = rootward()
    resolver.query("www.shop.com")
    assert addresses() == ["198.51.100.80"] * 2
    resolver.reload({"forward-zones": [{"zone": "example.org", "addresses": [forwarder.address]}]})
    assert addresses() == ["198.51.100.1"] * 2
    resolver.reload({"forward-zones": None})
    assert addresses() == ["198.51.100.80"] * 2
    resolver.query("www.shop.com")
    assert resolver.ctl("stats")["traffic"]["hits"] == 1


def test_reload_primes_again_only_from_new_hints(lab, rootward):
    resolver = rootward({"root": {"hints": ["192.0.2.99"]}})
    assert resolver.ctl("status")["priming"]["state"] != "primed"
    resolver.reload({"root": {"hints": lab.hints}})
    wait_until(lambda: resolver.ctl("status")["priming"]["state"] == "primed")
    with lab.root.capture() as capture:
        resolver.reload({"log": {"level": "error"}})
        assert resolver.ctl("status")["priming"]["state"] == "primed"
    assert not [query for query in capture.queries if query.name == "."]
    assert resolver.log.count("reloaded") == 1

"""/metrics, the files for Prometheus and Grafana, and the limits of the HTTP server."""
import contextlib
import itertools
import json
import re
import shutil
import socket

import pytest
import yaml

from frames import Wire, ip_packet
from lab import BINARY, LINK, LOCAL_ROOT, LabError, Rootward, rcode, wait_until
from lab.rootward import CHECKOUT
from monitoring import METRICS, PORT, get, scrape

LAB_OPTIONS = {"wired": True}
PROMETHEUS_PORT = 9090
RULES = CHECKOUT / "configs/prometheus/rootward.rules.yml"
DASHBOARD = CHECKOUT / "configs/grafana/rootward.json"
NAMES = re.compile(r"\b(?:rootward|process)_\w+")


@pytest.fixture(scope="module")
def full(lab):
    """A resolver with all that has metrics of its own."""
    folder = lab.sandbox.new_folder("monitored")
    lab.resolver.run(BINARY, "stubs", "keygen", folder / "feed")
    (folder / "policy").write_text("@ SOA a. b. 1 1h 1h 1d 1m\nblocked CNAME .\n")
    config = {
        **METRICS, **LOCAL_ROOT,
        "rpz": [{"zone": "policy", "source": str(folder / "policy")}],
        "dataplane": {"ports": [{"interface": LINK, "driver": "af_packet"}]},
        "dnstap": {"socket": str(folder / "nobody.sock")},
        "stub-zones": [{"zone": "example.org", "addresses": lab.leaf.addresses[:1],
                        "track": "report"}],
        "stub-feeds": [{"url": (folder / "absent").as_uri(), "zones": ["partner.example"],
                        "public-key": str(folder / "feed.pub")}],
    }
    with Rootward(lab, config) as resolver:
        resolver.ctl("root", "refresh")
        yield resolver


def expressions():
    rules = yaml.safe_load(RULES.read_text())["groups"][0]["rules"]
    panels = json.loads(DASHBOARD.read_text())["panels"]
    return [each["expr"] for each in rules + [t for panel in panels for t in panel["targets"]]]


def test_queries_are_counted(full):
    before = scrape(full)
    for _ in range(3):
        full.query("www.example.com")
    full.query("www.example.com", tcp=True)
    full.query("www.example.com", "TYPE4000")
    assert rcode(full.query("nothing.invalid", "AAAA")) == "NXDOMAIN"
    after = scrape(full)
    grown = {name: value - before[name] for name, value in after.items()}
    expected = {
        'queries_total{transport="udp"}': 5, 'queries_total{transport="tcp"}': 1,
        'worker_queries_total{worker="0"}': 5, 'worker_queries_total{worker="stream"}': 1,
        'query_types_total{type="A"}': 4, 'query_types_total{type="AAAA"}': 1,
        'query_types_total{type="other"}': 1, 'local_answers_total{source="built_in"}': 1,
        'replies_total{rcode="NOERROR"}': 5, 'replies_total{rcode="NXDOMAIN"}': 1,
        "cache_hits_total": 3, "cache_misses_total": 2, "miss_duration_seconds_count": 2,
    }
    assert {name: grown[name] for name in expected} == expected
    for name in ["pass_duration_seconds_count", "upstream_round_trip_seconds_count",
                 'validations_total{result="secure"}',
                 'upstream_exchanges_total{outcome="answered"}',
                 f'port_receive_packets_total{{port="{LINK}"}}']:
        assert grown[name] > 0, name


def test_a_miss_is_timed_as_the_client_sees_it(lab, mock, full):
    server = mock({"slow.org": "* A 198.51.100.8"},
                  lambda query, reply: query.send(reply, delay=0.15))
    lab.delegate("slow.org", server.address)
    # Delegating restarts the TLD's servers. A health probe that meets them down has them rested.
    names = (f"n{number}.slow.org" for number in itertools.count())
    wait_until(lambda: rcode(full.query(next(names))) == "NOERROR", "the zone to resolve")
    before = scrape(full)
    assert rcode(full.query("www.slow.org")) == "NOERROR"
    after = scrape(full)
    quick = 'miss_duration_seconds_bucket{le="0.131072"}'
    assert after[quick] == before[quick]
    for name in ["miss_duration_seconds_sum", "upstream_round_trip_seconds_sum"]:
        assert after[name] - before[name] >= 0.15


def test_drops_are_counted_by_worker_and_port(lab, full):
    mac = json.loads(lab.resolver.run("ip", "-json", "link", "show", LINK).stdout)[0]["address"]
    with contextlib.closing(Wire(lab.client, mac)) as wire:
        wire.send(ip_packet(b"short"))
        wire.send(ip_packet(bytes(20), port=0))
    wait_until(lambda: scrape(full)[f'port_drops_total{{port="{LINK}",reason="bad_source"}}'])
    wait_until(lambda: scrape(full)['drops_total{worker="0",reason="short"}'] == 1)
    assert scrape(full)['drops_total{worker="0",reason="bad_source"}'] == 1


def test_states(full):
    metrics = scrape(full)
    assert metrics['local_root_state{state="active"}'] == 1
    assert metrics['local_root_state{state="off"}'] == 0
    assert metrics["local_root_serial"] == full.ctl("root", "status")["serial"]
    assert metrics['trust_anchor_keys{zone=".",state="valid"}'] == 1
    assert metrics["stub_tracked_zones"] == 1
    assert metrics["process_resident_memory_bytes"] > 1 << 20


def test_reloads(full):
    full.configure({"no-such-key": 1})
    assert full.ctl_text("reload", check=False).returncode == 1
    assert scrape(full)["last_reload_ok"] == 0
    full.reload({"no-such-key": None})
    metrics = scrape(full)
    assert metrics["last_reload_ok"] == metrics['reloads_total{result="refused"}'] == 1


def test_promtool_accepts_the_metrics_and_the_rules(lab, full):
    lab.resolver.run("promtool", "check", "metrics", input=get(full, "/metrics")[1])
    lab.resolver.run("promtool", "check", "config", RULES.with_name("prometheus.yml"))


def test_rules_dashboard_and_manual_name_what_exists(full):
    page = get(full, "/metrics")[1]
    samples = set(re.findall(r"^\w+", page, re.M))
    assert set(NAMES.findall(" ".join(expressions()) + DASHBOARD.read_text())) <= samples
    for name, label, values in re.findall(r'(rootward_\w+)\{(\w+)=~?"([\w|]+)"',
                                          " ".join(expressions())):
        for value in values.split("|"):
            assert re.search(rf'^{name}\{{.*{label}="{value}"', page, re.M), (name, value)
    manual = (CHECKOUT / "docs/monitoring.md").read_text()
    tables = manual[manual.index("## Metrics"):manual.index("## Health")]
    listed = {name for cell in re.findall(r"^\| (`.*?) \|", tables, re.M)
              for name in re.findall(r"`(\w+)", cell)}
    assert listed == set(re.findall(r"^# TYPE (?:rootward_)?(\w+)", page, re.M))


def ask_prometheus(resolver, expression):
    """None while it starts."""
    query = "".join(f"%{byte:02x}" for byte in expression.encode())
    with contextlib.suppress(ConnectionError):
        status, body = get(resolver, f"/api/v1/query?query={query}", port=PROMETHEUS_PORT)
        if status != 503:
            assert status == 200, (expression, body)
            return json.loads(body)["data"]["result"]


@pytest.mark.slow
def test_prometheus_scrapes_it(lab, full):
    folder = lab.sandbox.new_folder("prometheus")
    shutil.copy(RULES, folder)
    config = RULES.with_name("prometheus.yml").read_text()
    (folder / "prometheus.yml").write_text(config.replace("15s", "1s"))
    with open(folder / "log", "w") as log:
        prometheus = lab.resolver.spawn(
            "prometheus", f"--config.file={folder}/prometheus.yml",
            f"--storage.tsdb.path={folder}/data",
            f"--web.listen-address=127.0.0.1:{PROMETHEUS_PORT}", stderr=log)
    try:
        wait_until(lambda: ask_prometheus(full, "rootward_healthy == 1"), "a scrape", 60)
        for expression in expressions():
            ask_prometheus(full, expression.replace("$__rate_interval", "1m"))
        wait_until(lambda: ask_prometheus(full, 'ALERTS{alertname="RootwardStubFeedFailing"}'))
        assert not ask_prometheus(full, 'ALERTS{alertname="RootwardDown"}')
    finally:
        prometheus.kill()
        prometheus.wait()


def test_other_requests(full):
    assert get(full, "/health?from=balancer") == (200, "ok\n")
    assert get(full, "/health", method="HEAD") == (200, "")
    assert get(full, "/")[0] == 404
    assert get(full, "/metrics", method="POST")[0] == 405


def test_idle_clients_lock_nobody_out(lab, full):
    with contextlib.ExitStack() as stack:
        idlers = [stack.enter_context(lab.resolver.socket(kind=socket.SOCK_STREAM))
                  for _ in range(200)]
        for idler in idlers:
            idler.settimeout(30)
            idler.connect(("127.0.0.1", PORT))
            idler.sendall(b"GET /metr")
        assert get(full, "/health")[0] == 200
        assert full.ctl("status")["health"] == {"healthy": True, "drained": False, "reasons": []}
        with contextlib.suppress(ConnectionResetError):
            assert idlers[0].recv(1) == b""


def test_a_port_in_use_is_explained(full, rootward):
    with pytest.raises(LabError, match=r"metrics.listen: .*127.0.0.1:9153.*in use"):
        rootward({**METRICS, "listen": ["127.0.0.1:5300"]})

"""Two nodes behind a router with ECMP, with real BIRD and the shipped configs. Times are printed
(pytest -s), never asserted."""
import contextlib
import signal
import time

import pytest

from cookies import CLIENT, cookie_of, option
from lab import BINARY, Lab, make_query, rcode, records, wait_until
from lab.clients import dnsperf_meanwhile, exchange
from lab.fleet import ANYCAST, ANYCAST_V4, Fleet

pytestmark = pytest.mark.slow
QUESTIONS = [f"host{number}.wild.example.com A" for number in range(20)]


@pytest.fixture(scope="module")
def running():
    """Without metrics, so that it is the hook that keeps the probes going."""
    with Lab(wired=True) as lab:
        fleet = Fleet(lab)
        for node in fleet.nodes:
            wait_until(lambda: "withdrawn: a query to" in node.hook_log.read_text(), "a check")
            assert ANYCAST_V4 not in node.namespace.ip("address show anycast0")
        with fleet:
            yield fleet


@pytest.fixture
def fleet(running):
    """With both nodes announced: each test's victim has to return by itself."""
    running.wait_for_routes(*running.nodes, timeout=60)
    yield running
    for node in running.nodes:
        print(node.name, node.hook_log.read_text(), sep="\n")


def load(fleet, **options):
    return dnsperf_meanwhile(fleet.lab.client, ANYCAST_V4, QUESTIONS, **options)


def wait_for_traffic(node):
    """More than the hook's checks could add in the time."""
    before = node.queries()
    wait_until(lambda: node.queries() > before + 100, f"traffic on {node.name}")


@contextlib.contextmanager
def timed(what):
    start = time.monotonic()
    yield
    print(f"TIME {what}: {time.monotonic() - start:.2f} s")


def assert_all_are_answered(fleet):
    for address in ANYCAST * 8:
        reply = exchange(fleet.lab.client, make_query("www.example.com"), address)
        assert records(reply) == ["198.51.100.80"]


def test_a_drain_loses_no_query(fleet):
    first, second = fleet.nodes
    with load(fleet) as report:
        wait_for_traffic(first)
        with timed("drain"):
            assert first.resolver.ctl("drain")["drained"]
            fleet.wait_for_routes(second)
        wait_for_traffic(second)
        with timed("undrain"):
            assert first.resolver.ctl("undrain")["healthy"]
            fleet.wait_for_routes(first, second)
        wait_for_traffic(first)
    assert (report.lost, report.rcodes) == (0, {"NOERROR": report.sent})


def test_a_killed_node_is_withdrawn_and_returns(fleet):
    first, second = fleet.nodes
    with load(fleet, timeout=1) as report:
        wait_for_traffic(first)
        with timed("kill -9"):
            first.resolver.kill()
            fleet.wait_for_routes(second)
        wait_for_traffic(second)
    print(f"LOST {report.lost} of {report.sent}")
    assert_all_are_answered(fleet)
    first.resolver.start()
    fleet.wait_for_routes(first, second)


def test_a_cookie_of_one_node_is_valid_at_the_other(fleet):
    def ask(node, cookie):
        query = make_query("www.example.com", options=option(cookie))
        reply = exchange(node.namespace, query, ANYCAST_V4, source="127.0.0.1")
        assert rcode(reply) == "NOERROR"
        return cookie_of(reply)

    first, second = fleet.nodes
    cookie = ask(first, CLIENT)
    assert ask(second, cookie) == cookie
    assert second.resolver.ctl("stats")["traffic"]["valid_cookies"] == 1


def test_a_hook_that_stops_withdraws_its_node(fleet):
    node = fleet.nodes[0]
    node.hook.terminate()
    assert node.hook.wait(20) == 0
    leases = node.namespace.ip("address show anycast0")
    node.start_hook()
    assert not any(address in leases for address in ANYCAST)


@pytest.mark.parametrize("part", ["resolver", "hook", "bird"])
def test_a_node_is_withdrawn_while_a_part_hangs(fleet, part):
    """A hook that hangs is as one that was killed, and BIRD as a host without power."""
    first, second = fleet.nodes
    process = second.resolver.process if part == "resolver" else getattr(second, part)
    process.send_signal(signal.SIGSTOP)
    try:
        with timed(f"SIGSTOP to the {part}"):
            fleet.wait_for_routes(first)
        assert_all_are_answered(fleet)
    finally:
        process.send_signal(signal.SIGCONT)


@pytest.mark.parametrize("words, cause", [
    ([], "no address"), (["dns.example"], "not an IP address"), (["::1"], "cannot be routed")])
def test_wrong_usage(running, words, cause):
    result = running.router.run(BINARY, "announce", *words, check=False)
    assert result.returncode == 2 and cause in result.stderr

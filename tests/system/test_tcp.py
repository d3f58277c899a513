"""DNS over TCP for clients (RFC 7766)."""
import contextlib
import os
import resource
import select
import socket
import struct
import time

import dns.edns
import dns.query
import pytest

from lab import RESOLVER_V4, Zone, make_query, rcode, records, wait_until
from lab.namespace import PATIENCE

ZONES = [Zone("huge.org", "".join(f'@ TXT "{n:03}" ' + f'"{"x" * 250}" ' * 4 + "\n"
                                  for n in range(60)), signed=False)]
WWW = ["198.51.100.80"]


def frame(name, type="A", id=1, **options):
    wire = make_query(name, type, id=id, **options).to_wire(max_size=65535)
    return struct.pack("!H", len(wire)) + wire


def receive(client):
    return dns.query.receive_tcp(client, time.time() + PATIENCE)[0]


def is_served(client):
    client.sendall(frame("localhost"))
    return records(receive(client)) == ["127.0.0.1"]


def is_closed(client, patience=PATIENCE):
    """Looks at the connection's state, and reads nothing."""
    watch = select.poll()
    watch.register(client, select.POLLRDHUP)
    return bool(watch.poll(patience * 1000))


def tcp_stats(resolver):
    return resolver.ctl("stats")["tcp"]


def send_until_refused(client, data, limit=64 << 20):
    """Repeats the data until the resolver stops reading. Returns the number of bytes sent."""
    sent = 0
    while select.select([], [client], [], 0.3)[1]:
        sent += client.send(data[sent % len(data):])
        assert sent < limit
    return sent


@pytest.fixture
def connect(lab, cleanup):
    def open_connection(source=None):
        client = cleanup.enter_context(lab.client.socket(kind=socket.SOCK_STREAM))
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        client.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 65536)
        client.settimeout(PATIENCE)
        if source:
            client.bind((source, 0))
        client.connect((RESOLVER_V4, 53))
        return client
    return open_connection


@pytest.fixture
def slow(lab, mock):
    """A server for slow.org that answers names under held.slow.org only after release()."""
    held = []

    def hold(query, reply):
        if query.name.endswith(".held.slow.org.") and server.handler:
            held.append((query, reply))
            return None
        return reply

    def release():
        server.handler = None
        for query, reply in held:
            query.send(reply)

    server = mock({"slow.org": "*.held A 198.51.100.8"}, hold)
    server.held, server.release = held, release
    lab.delegate("slow.org", server.address)
    return server


def test_dig_and_kdig_on_both_families(rootward):
    resolver = rootward()
    for ipv6 in False, True:
        assert resolver.dig("www.example.com", "+tcp", ipv6=ipv6).answers == WWW
        assert resolver.kdig("www.example.net", "+tcp", ipv6=ipv6).answers == WWW


def test_pipelined_misses_and_hits_all_get_answers(rootward):
    names = [f"n{n}.wild.example.org A" for n in range(300)]
    report = rootward().dnsperf(names, "-m", "tcp", "-c", 2, "-q", 400, "-n", 5)
    assert report.rcodes == {"NOERROR": 1500}


def test_a_slow_answer_does_not_hold_up_the_next(slow, rootward, connect):
    rootward()
    client = connect()
    client.sendall(frame("a.held.slow.org", id=1) + frame("www.example.com", id=2))
    assert receive(client).id == 2
    slow.release()
    late = receive(client)
    assert (late.id, records(late)) == (1, ["198.51.100.8"])


def test_queries_may_come_a_byte_at_a_time(rootward, connect):
    rootward()
    client = connect()
    for byte in frame("www.example.com") * 2:
        client.send(bytes([byte]))
        time.sleep(0.001)
    assert [records(receive(client)) for _ in range(2)] == [WWW, WWW]


def test_the_longest_query_and_a_long_reply(rootward, connect):
    rootward()
    client = connect()
    room = 65535 - len(frame("huge.org")[2:]) - 4
    longest = frame("huge.org", "TXT", options=[dns.edns.GenericOption(65001, bytes(room))])
    assert longest[:2] == b"\xff\xff"
    for _ in "miss", "hit":
        client.sendall(longest)
        assert len(records(receive(client))) == 60


def test_messages_that_are_no_queries_are_skipped(rootward, connect):
    rootward()
    client = connect()
    client.sendall(b"\0\0" + b"\0\3abc" + frame("www.example.com", flags="QR"))
    assert is_served(client)


def test_a_half_closed_client_gets_its_answers(slow, rootward, connect):
    rootward()
    client = connect()
    client.sendall(frame("a.held.slow.org") + frame("cut.example.com")[:9])
    client.shutdown(socket.SHUT_WR)
    wait_until(lambda: slow.held)
    slow.release()
    assert records(receive(client)) == ["198.51.100.8"]
    assert client.recv(1) == b""


def test_a_late_answer_does_not_reach_the_next_client(slow, rootward, connect):
    resolver = rootward({"tcp": {"max-connections": 1}})
    connect().sendall(frame("a.held.slow.org"))
    wait_until(lambda: slow.held)
    heir = connect()
    assert is_served(heir)
    slow.release()
    wait_until(lambda: tcp_stats(resolver)["traffic"]["drops"]["connection"] == 1)
    assert is_served(heir)


def test_clients_that_leave_early_do_no_harm(rootward, connect):
    resolver = rootward({"tcp": {"idle-timeout": 1000}})
    for _ in range(20):
        with connect() as client:
            client.sendall(frame("huge.org", "TXT") * 20)
    assert is_served(connect())
    wait_until(lambda: tcp_stats(resolver)["open"] == 1)


def test_only_a_whole_query_resets_the_idle_timeout(rootward, connect):
    resolver = rootward({"tcp": {"idle-timeout": 1000}}, faketime=True)
    silent, trickling, active = connect(), connect(), connect()
    assert is_served(active)
    resolver.clock.advance(600)
    trickling.sendall(frame("localhost")[:-1])
    assert is_served(active)
    assert not is_closed(silent, 0)
    resolver.clock.advance(600)
    assert is_served(active)
    assert is_closed(silent) and is_closed(trickling)
    assert tcp_stats(resolver)["closed_idle"] == 2


def test_the_longest_idle_connection_makes_room(rootward, connect):
    resolver = rootward({"tcp": {"max-connections": 3, "idle-timeout": 1000}})
    first, second, third = connect(), connect(), connect()
    assert is_served(second) and is_served(third) and is_served(first)
    assert is_served(connect())
    assert is_closed(second)
    assert is_served(first) and is_served(third)
    stats = tcp_stats(resolver)
    assert (stats["open"], stats["accepted"], stats["closed_for_room"]) == (3, 4, 1)


def test_strangers_do_not_push_out_allowed_clients(rootward, connect):
    rootward({"allow": ["127.0.0.1"], "tcp": {"max-connections": 3, "idle-timeout": 1000}})
    allowed = connect("127.0.0.1")
    for _ in range(10):
        stranger = connect("127.0.0.2")
        stranger.sendall(frame("localhost"))
        assert rcode(receive(stranger)) == "REFUSED"
    assert is_served(allowed)


def test_a_new_client_gets_in_when_descriptors_run_out(rootward, connect):
    resolver = rootward({"tcp": {"idle-timeout": 1000}})
    assert is_served(connect())
    pid = resolver.ctl("status")["pid"]
    usual = resource.prlimit(pid, resource.RLIMIT_NOFILE)
    in_use = len(os.listdir(f"/proc/{pid}/fd"))
    resource.prlimit(pid, resource.RLIMIT_NOFILE, (in_use + 5, usual[1]))
    assert all(is_served(connect()) for _ in range(20))
    resource.prlimit(pid, resource.RLIMIT_NOFILE, usual)
    assert tcp_stats(resolver)["closed_for_room"] > 0


def test_queries_in_flight_are_bounded(slow, rootward, connect):
    resolver = rootward()
    client = connect()
    client.sendall(b"".join(frame("a.held.slow.org", id=n) for n in range(300)))
    wait_until(lambda: slow.held)
    assert tcp_stats(resolver)["traffic"]["queries"]["tcp"] == 128
    slow.release()
    assert {receive(client).id for _ in range(300)} == set(range(300))


def test_a_client_that_reads_late_gets_every_reply(rootward, connect):
    resolver = rootward()
    resolver.query("huge.org", "TXT", tcp=True)
    client = connect()
    client.sendall(frame("huge.org", "TXT") * 200)
    assert is_served(connect())
    assert tcp_stats(resolver)["traffic"]["hits"] < 100
    with client.makefile("rb") as stream:
        sizes = {len(stream.read(int.from_bytes(stream.read(2), "big"))) for _ in range(200)}
    assert len(sizes) == 1 and sizes.pop() > 60000


def test_a_client_that_never_reads_is_stopped_and_closed(rootward, connect):
    resolver = rootward({"tcp": {"idle-timeout": 1000}}, faketime=True)
    resolver.query("huge.org", "TXT", tcp=True)
    deaf = connect()
    assert send_until_refused(deaf, frame("huge.org", "TXT") * 1000) > 0
    assert is_served(connect())
    assert tcp_stats(resolver)["traffic"]["hits"] < 100
    resolver.clock.advance(1001)
    assert is_closed(deaf)


def test_memory_for_all_clients_is_bounded(rootward, connect):
    resolver = rootward({"tcp": {"idle-timeout": 1000}})
    resolver.query("huge.org", "TXT", tcp=True)
    modest = connect()
    for _ in range(40):
        with contextlib.suppress(ConnectionError):
            connect().sendall(frame("huge.org", "TXT") * 64)
    wait_until(lambda: tcp_stats(resolver)["closed_for_room"] >= 20)
    assert is_served(modest)


def test_one_large_answer_reaches_all_who_wait_for_it(rootward, connect):
    rootward()
    client = connect()
    client.sendall(frame("huge.org", "TXT") * 60)
    assert [len(receive(client).answer[0]) for _ in range(60)] == [60] * 60

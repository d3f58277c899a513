"""dnstap, as BIND's dnstap-read sees it."""
import contextlib
import socket
import struct
import threading
import time

import pytest
import yaml

from lab import CLIENT_V4, CLIENT_V6, LINK, records, wait_until

LAB_OPTIONS = {"wired": True}
ACCEPT, STOP, READY, FINISH = 1, 3, 4, 5


def control_frame(kind, fields=b""):
    return struct.pack("!III", 0, 4 + len(fields), kind) + fields


class Collector:
    """Takes one Frame Streams connection, and keeps it as a file from START on."""

    def __init__(self, path):
        path.unlink(missing_ok=True)
        self.file = path.with_suffix(".tap")
        self.frames = 0
        self.stopped = False
        self.reading = threading.Event()
        self.reading.set()
        self.listener = socket.create_server(str(path), family=socket.AF_UNIX)
        self.listener.settimeout(60)
        self.thread = threading.Thread(target=self.serve, daemon=True)
        self.thread.start()

    def serve(self):
        with self.listener:
            self.connection, _ = self.listener.accept()
        with (self.connection, self.connection.makefile("rb") as stream,
              open(self.file, "wb") as file, contextlib.suppress(ConnectionError)):
            while self.reading.wait() and (head := stream.read(4)):
                if size := int.from_bytes(head):
                    file.write(head + stream.read(size))
                    self.frames += 1
                else:
                    self.take_control(stream.read(int.from_bytes(stream.read(4))), file)

    def take_control(self, frame, file):
        kind, fields = int.from_bytes(frame[:4]), frame[4:]
        if kind == READY:
            self.connection.sendall(control_frame(ACCEPT, fields))
            return
        file.write(control_frame(kind, fields))
        if kind == STOP:
            self.stopped = True
            self.connection.sendall(control_frame(FINISH))

    def read(self, lab, *options):
        self.thread.join(60)
        return lab.resolver.run("dnstap-read", *options, self.file).stdout


@pytest.fixture
def path(lab):
    return lab.sandbox.new_folder("dnstap") / "tap.sock"


def counters(resolver):
    return resolver.ctl("stats")["dnstap"]


def wait_for_connection(resolver):
    wait_until(lambda: counters(resolver)["connected"], "the writer to connect")


@pytest.mark.parametrize("ports", [None, [{"interface": LINK}]], ids=["sockets", "dpdk"])
def test_dnstap_read_shows_every_message(lab, mock, rootward, path, ports):
    forwarder = mock({"corp.org": "www A 198.51.100.8"})
    collector = Collector(path)
    resolver = rootward({"dnstap": {"socket": str(path), "identity": "node-1"},
                         "dataplane": {"ports": ports}, "dnssec": {"validate": False},
                         "forward-zones": [{"zone": "corp.org", "addresses": [forwarder.address]}]})
    wait_for_connection(resolver)
    began = time.time()
    resolver.query("www.example.com")
    resolver.query("www.example.com", ipv6=True)
    resolver.query("big.example.com", "TXT", tcp=True)
    resolver.query("www.corp.org")
    resolver.stop()

    lines = [line.split() for line in collector.read(lab).splitlines()]
    assert collector.stopped
    clients = sorted((kind, asker.rpartition(":")[0].strip("[]"), transport, question)
                     for _, _, kind, asker, _, _, transport, _, question in lines
                     if kind[0] == "C")
    assert clients == sorted((kind, *rest) for kind in ("CQ", "CR") for rest in [
        (CLIENT_V4, "UDP", "www.example.com/IN/A"), (CLIENT_V6, "UDP", "www.example.com/IN/A"),
        (CLIENT_V4, "TCP", "big.example.com/IN/TXT"), (CLIENT_V4, "UDP", "www.corp.org/IN/A")])
    upstream = {(line[2], line[6], line[8]) for line in lines}
    assert upstream >= {(kind, transport, "big.example.com/IN/TXT")
                        for kind in ("RQ", "RR") for transport in ("UDP", "TCP")}
    assert {line[2] for line in lines if line[5] == f"{forwarder.address}:53"} == {"FQ", "FR"}

    frames = list(yaml.safe_load_all(collector.read(lab, "-y")))
    assert {frame["identity"] for frame in frames} == {"node-1"}
    reply = next(frame["message"] for frame in frames
                 if frame["message"]["type"] == "CLIENT_RESPONSE")
    assert "198.51.100.80" in reply["response_message"]
    assert began - 2 <= reply["response_time"].timestamp() <= time.time()


def test_the_writer_connects_and_reconnects_by_itself(lab, rootward, path):
    resolver = rootward({"dnstap": {"socket": str(path)}})
    resolver.query("www.example.com")
    wait_until(lambda: counters(resolver)["dropped_no_collector"])
    first = Collector(path)
    wait_for_connection(resolver)
    assert resolver.log.count("dnstap: cannot connect") == 1
    first.connection.shutdown(socket.SHUT_RDWR)
    first.thread.join(60)
    resolver.query("www.example.com")
    resolver.wait_for_log("dnstap: lost the collector")
    second = Collector(path)
    wait_for_connection(resolver)
    resolver.query("mail.example.com")
    resolver.stop()
    assert "mail.example.com" in second.read(lab)


def test_a_stalled_collector_costs_only_messages(lab, rootward, path):
    collector = Collector(path)
    resolver = rootward({"dnstap": {"socket": str(path)}})
    wait_for_connection(resolver)
    collector.reading.clear()
    name = ".".join(["x" * 60] * 3) + ".wild.example.com"
    resolver.query(name)
    assert resolver.dnsperf([f"{name} A"], "-n", 12000, "-q", 20).lost == 0
    assert counters(resolver)["dropped_ring_full"] > 0
    assert records(resolver.query("www.example.net")) == ["198.51.100.80"]

    collector.reading.set()
    wait_until(lambda: 10000 < collector.frames == counters(resolver)["written"])
    collector.reading.clear()
    assert resolver.dnsperf([f"{name} A"], "-n", 2000, "-q", 20).lost == 0
    resolver.stop()
    collector.reading.set()

"""Real clients through each kind of port, over a veth pair with two queues."""
import contextlib
import json
import os
import time
from pathlib import Path

import dns.message
import pytest

from frames import QINQ, VLAN, Wire, ip_packet
from lab import (BINARY, CLIENT_V4, LINK, RESOLVER_V4, RESOLVER_V6, Lab, LabError, Rootward, dig,
                 make_query, records, wait_until)

LAB_OPTIONS = {"wired": True, "queues": 2}
NAME, ADDRESS = "www.example.com", "198.51.100.80"
DEVICE_MAC, TAP = "02:00:00:00:00:53", "rw0"
DEVICE = {"device": f"net_af_packet0,iface={LINK},qpairs=2,framecnt=2048", "mac": DEVICE_MAC}
PORTS = {
    "af_xdp": {"interface": LINK},
    "af_packet": {"interface": LINK, "driver": "af_packet"},
    "device": {**DEVICE, "kernel-interface": TAP},
    "sockets": None,
}
DRIVERS = {"af_xdp": ["af_xdp"], "af_packet": ["af_packet"], "device": ["net_af_packet"],
           "sockets": []}
LISTEN = [RESOLVER_V4, RESOLVER_V6, "127.0.0.1"]

every_mode = pytest.mark.parametrize("served", PORTS, indirect=True, scope="module")


def on_port(port, workers=1):
    return {"dataplane": {"workers": workers, **({"ports": [port]} if port else {})}}


def drivers(resolver):
    return [port["driver"] for port in resolver.ctl("status")["ports"]]


def link(namespace):
    return json.loads(namespace.run("ip", "-json", "link", "show", LINK).stdout)[0]


def give_link_away(lab):
    """As if the device were bound to VFIO: the kernel keeps no address on it, and stays mute."""
    lab.resolver.ip(f"address flush dev {LINK}", f"link set {LINK} arp off")


def kernel_udp_count(host, counter):
    """The IPv4 and the IPv6 counter together."""
    net = Path(f"/proc/{host.pid}/net")
    names, values = (line.split() for line in (net / "snmp").read_text().splitlines()
                     if line.startswith("Udp:"))
    six = dict(line.split() for line in (net / "snmp6").read_text().splitlines())
    return int(values[names.index(counter)]) + int(six["Udp6" + counter])


def wire_to(resolver):
    own = resolver.config["dataplane"].get("ports", [{}])[0].get("mac")
    return contextlib.closing(Wire(resolver.lab.client,
                                   own or link(resolver.lab.resolver)["address"]))


def cpu_seconds(pid):
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def idle_share(resolver, seconds=1):
    before = cpu_seconds(resolver.process.pid)
    time.sleep(seconds)
    return (cpu_seconds(resolver.process.pid) - before) / seconds


@pytest.fixture(scope="module")
def served(request):
    """Two workers in one mode, with the name servers across the link too."""
    with Lab(wired=True, queues=2, upstream_on_link=True) as lab:
        if request.param == "device":
            give_link_away(lab)
        with Rootward(lab, {"listen": LISTEN, **on_port(PORTS[request.param], 2)}) as resolver:
            if request.param == "device":
                lab.resolver.add_addresses(f"{RESOLVER_V4}/24", f"{RESOLVER_V6}/64", device=TAP)
                lab.resolver.ip(f"route add 192.0.2.0/24 via {CLIENT_V4}")
            resolver.mode = request.param
            wait_until(lambda: records(resolver.query(NAME)), "a first answer")
            yield resolver


@pytest.fixture(scope="module")
def port(served):
    if served.mode == "sockets":
        pytest.skip("the kernel handles the frames")
    return served


@every_mode
def test_dig_and_kdig_over_udp_and_tcp(served):
    assert drivers(served) == DRIVERS[served.mode]
    for tool in ("dig", "kdig"):
        for transport in ("+notcp", "+tcp"):
            for ipv6 in (False, True):
                assert served.dig(NAME, transport, ipv6=ipv6, tool=tool).answers == [ADDRESS]


@every_mode
def test_the_port_and_not_the_kernel_answers(served):
    def counts():
        return [kernel_udp_count(served.lab.resolver, name) for name in ("OutDatagrams", "NoPorts")]

    before = counts()
    for ipv6 in (False, True) * 50:
        assert records(served.query(NAME, ipv6=ipv6)) == [ADDRESS]
    sent, unreachable = (new - old for old, new in zip(before, counts()))
    # A few of either may come from priming.
    assert sent >= 100 if served.mode == "sockets" else sent < 20
    assert unreachable < 20


@every_mode
def test_dnsperf_loses_nothing_and_both_loops_work(served):
    before = served.ctl("stats")["workers"]
    questions = [f"host{number}.wild.example.com A" for number in range(500)]
    report = served.dnsperf(questions, "-n", 24, "-c", 64, "-q", 64)
    assert (report.lost, report.rcodes) == (0, {"NOERROR": 12000})
    shares = [new["queries"]["udp"] - old["queries"]["udp"]
              for old, new in zip(before, served.ctl("stats")["workers"])]
    assert sum(shares) == 12000 and all(shares)


@every_mode
def test_ping_and_the_host_itself_are_answered(served):
    for address in (RESOLVER_V4, RESOLVER_V6):
        served.lab.client.run("ping", "-c", 1, "-w", 20, address)
    for address in LISTEN:
        assert dig(served.lab.resolver, address, NAME).answers == [ADDRESS]


@every_mode
def test_an_idle_resolver_sleeps(served):
    wait_until(lambda: idle_share(served, 0.5) < 0.05, "under 5% of a core")


@every_mode
def test_tags_options_and_padding(port):
    # DPDK's AF_PACKET driver forgets the type of an outer tag.
    outer = QINQ if port.mode == "af_xdp" else VLAN
    with wire_to(port) as wire:
        for number, tags in enumerate(([], [(VLAN, 0xA00A)], [(outer, 20), (VLAN, 30)])):
            for shape in ({}, {"ipv6": True}, {"options": b"\1\1\1\0"}):
                for name in (NAME, f"tag{number}{'-'.join(shape)}.wild.example.com"):
                    query = make_query(name)
                    wire.send(ip_packet(query.to_wire(), **shape) + b"\xff" * 9, tags)
                    reply = wire.receive()
                    assert reply.tags == tags
                    assert reply.source == (RESOLVER_V6 if "ipv6" in shape else RESOLVER_V4)
                    answer = dns.message.from_wire(reply.payload)
                    assert query.is_response(answer) and records(answer)


@every_mode
def test_bad_frames_are_dropped_and_counted(port):
    query = make_query(NAME).to_wire()
    sound = ip_packet(query)
    cases = [
        ("short", sound[:-5]),
        ("short", ip_packet(query[:11])),
        ("fragment", ip_packet(query, ipv6=True, fragment=True)),
        ("response", ip_packet(make_query(NAME, flags="QR").to_wire())),
        ("bad_source", ip_packet(query, source="127.0.0.1")),
        ("bad_source", ip_packet(query, port=0)),
        ("checksum", sound[:8] + b"\1" + sound[9:]),
    ]
    if port.mode == "af_xdp":  # the kernel holds IPv4 fragments back from an AF_PACKET fan-out
        cases.append(("fragment", ip_packet(query, fragment=True)))
    if port.mode == "device":
        cases.append(("checksum", sound[:-1] + b"\1"))

    def dropped(cause):
        return port.ctl("stats")["traffic"]["drops"][cause]

    with wire_to(port) as wire:
        for cause, packet in cases:
            before = dropped(cause)
            wire.send(packet)
            wait_until(lambda: dropped(cause) == before + 1, f"a drop counted as {cause}")
        last = make_query(NAME)
        wire.send(ip_packet(last.to_wire()))
        assert last.is_response(dns.message.from_wire(wire.receive().payload))


def test_start_after_kill_and_detach_at_exit(lab, rootward):
    lab.resolver.ip(f"link set {LINK} promisc on")
    resolver = rootward(on_port(PORTS["af_xdp"]))
    resolver.kill()
    resolver.start()
    assert drivers(resolver) == ["af_xdp"]
    report = resolver.dnsperf([f"{NAME} A"] * 200, "-c", 32)  # one loop serves both queues
    assert (report.completed, report.lost) == (200, 0)
    assert link(lab.resolver)["xdp"]["prog"]["name"] == "rootward_filter"
    resolver.stop()
    assert "xdp" not in link(lab.resolver) and "PROMISC" in link(lab.resolver)["flags"]


def attach_program(lab, name):
    source = lab.sandbox.new_folder("xdp") / "pass.c"
    source.write_text(f'__attribute__((section("xdp"))) int {name}(void *c) {{ return 2; }}')
    lab.sandbox.run("clang", "-target", "bpf", "-O2", "-c", source, "-o", f"{source}.o")
    lab.resolver.ip(f"link set {LINK} xdp object {source}.o section xdp")


def test_only_our_own_leftover_is_detached(lab, rootward, cleanup):
    cleanup.callback(lab.resolver.ip, f"link set {LINK} xdp off")
    attach_program(lab, "rootward_filter")
    first = rootward(on_port(PORTS["af_xdp"]))
    assert drivers(first) == ["af_xdp"]
    second = rootward({"listen": [f"{RESOLVER_V4}:5353"], **on_port(PORTS["af_xdp"])})
    assert drivers(second) == ["af_packet"]
    assert records(second.query(NAME)) == [ADDRESS]
    second.stop()
    assert link(lab.resolver)["xdp"]["prog"]["name"] == "rootward_filter"
    first.stop()

    attach_program(lab, "firewall")
    first.start()
    assert drivers(first) == ["af_packet"] and "another XDP program" in first.log
    first.stop()
    assert link(lab.resolver)["xdp"]["prog"]["name"] == "firewall"


@pytest.mark.parametrize("mode", ["af_xdp", "af_packet"])
def test_a_wildcard_takes_only_the_hosts_own_addresses(new_lab, rootward, mode):
    lab = new_lab(wired=True, upstream_on_link=True)
    resolver = rootward({"listen": ["0.0.0.0", "::"], **on_port(PORTS[mode])}, lab=lab,
                        faketime=True)
    later, foreign = "203.0.113.54", "198.18.0.1"
    lab.resolver.add_addresses(f"{later}/24", device=LINK)
    lab.client.ip(f"route replace {foreign} via {RESOLVER_V4}")
    with lab.client.socket() as passing:
        passing.sendto(make_query(NAME).to_wire(), (foreign, 53))
    for address in (RESOLVER_V4, RESOLVER_V6, later):
        assert dig(lab.client, address, NAME, "+tries=1").answers == [ADDRESS]
    assert resolver.ctl("stats")["traffic"]["queries"]["udp"] == 3


def test_a_device_without_a_kernel_answers_arp_and_nd(new_lab, rootward):
    lab = new_lab(wired=True)
    give_link_away(lab)
    resolver = rootward(on_port(DEVICE), lab=lab)
    for ipv6 in (False, True):
        assert records(resolver.query(NAME, ipv6=ipv6)) == [ADDRESS]
    assert lab.client.ip("neighbour show").count(DEVICE_MAC) == 2
    with lab.client.socket() as stray:
        before = resolver.ctl("stats")["traffic"]["drops"]["not_ours"]
        stray.sendto(b"", (RESOLVER_V4, 54))
    wait_until(lambda: resolver.ctl("stats")["traffic"]["drops"]["not_ours"] > before)


@pytest.mark.parametrize("mac", [DEVICE_MAC, None])
def test_a_device_on_an_interface_whose_kernel_still_answers_arp(new_lab, rootward, mac):
    lab = new_lab(wired=True)
    lab.resolver.ip(f"address flush dev {LINK}")
    port = {name: value for name, value in {**PORTS["device"], "mac": mac}.items() if value}
    resolver = rootward(on_port(port), lab=lab)
    lab.resolver.add_addresses(f"{RESOLVER_V4}/24", device=TAP)
    for tcp in (False, True):
        assert records(resolver.query(NAME, tcp=tcp)) == [ADDRESS]
    assert resolver.ctl("stats")["traffic"]["queries"] == {"udp": 1, "tcp": 1, "dot": 0, "doh": 0}


def test_checksums_left_to_the_device(lab, rootward):
    """DPDK's tap driver offers the offload, and the kernel behind it checks the result."""
    resolver = rootward({"listen": ["198.18.0.53", "2001:db8:d::53"],
                         "allow": ["198.18.0.0/24", "2001:db8:d::/64"],
                         **on_port({"device": "net_tap0,iface=far0", "mac": DEVICE_MAC})})
    lab.resolver.add_addresses("198.18.0.10/24", "2001:db8:d::10/64", device="far0")
    for address in resolver.config["listen"]:
        assert dig(lab.resolver, address, NAME).answers == [ADDRESS]


@pytest.mark.parametrize("capabilities, driver", [
    ("+net_raw,+net_admin,+bpf,+ipc_lock", "af_xdp"),
    ("+net_raw,+net_admin,+bpf", "af_packet"),
    ("+net_raw,+net_admin", "af_packet"),
])
def test_the_capabilities_that_each_driver_needs(lab, cleanup, capabilities, driver):
    resolver = Rootward(lab, on_port(PORTS["af_xdp"]))
    with open(resolver.folder / "log", "w") as log:
        resolver.process = lab.resolver.spawn(
            "env", *map("=".join, resolver.environment.items()), "prlimit", f"--memlock={8 << 20}",
            "setpriv", f"--bounding-set=-all,+net_bind_service,{capabilities}",
            BINARY, "run", "--config", resolver.config_path, stderr=log)
    cleanup.callback(resolver.stop)
    resolver.wait_for_log("is ready|rootward: ")
    assert drivers(resolver) == [driver], resolver.log
    assert records(resolver.query(NAME)) == [ADDRESS]
    assert ("xdp" in link(lab.resolver)) == (driver == "af_xdp")


def test_a_port_without_a_descriptor_naps(lab, rootward):
    path = lab.sandbox.new_folder("memif") / "socket"
    resolver = rootward(on_port({"device": f"net_memif0,role=server,socket={path}"}))
    assert drivers(resolver) == ["net_memif"]
    wait_until(lambda: idle_share(resolver) < 0.05, "under 5% of a core")


@pytest.mark.parametrize("dataplane, advice", [
    ({"ports": [{"interface": "absent0"}]}, "port absent0: no such interface"),
    ({"ports": [{"device": "ffff:ff:1f.7"}]}, "vfio-pci"),
    ({"ports": [{"device": "net_absent0"}]}, "check its arguments"),
    ({"ports": [{"device": "net_ring0"}], "eal": ["-m", "8"]}, "no memory for packet buffers"),
    ({"ports": [{"device": "net_ring0", "kernel-interface": "lo"}]}, "not in use"),
])
def test_faults_at_start_say_what_to_do(rootward, dataplane, advice):
    with pytest.raises(LabError, match=f"(?s)status 1:.*{advice}"):
        rootward({"dataplane": dataplane})

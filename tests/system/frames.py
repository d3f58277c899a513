"""Ethernet frames built and read byte by byte, for what no kernel would send."""
import ipaddress
import socket
import struct
import time
from dataclasses import dataclass

from lab import CLIENT_V4, CLIENT_V6, LINK, RESOLVER_V4, RESOLVER_V6

ALL_PROTOCOLS = 3
IPV4, IPV6, VLAN, QINQ = 0x0800, 0x86DD, 0x8100, 0x88A8
SOL_PACKET, PACKET_AUXDATA, PACKET_IGNORE_OUTGOING, VLAN_VALID = 263, 8, 23, 0x10
CLIENT_PORT = 4053


def checksum(data):
    """0 for data that holds its own right checksum."""
    return -int.from_bytes(data + b"\0" * (len(data) % 2), "big") % 0xFFFF


def pseudo_header(source, destination, size):
    return source + destination + struct.pack("!HH", socket.IPPROTO_UDP, size)


def ip_packet(payload, *, ipv6=False, source=None, port=CLIENT_PORT, options=b"", fragment=False):
    """A datagram to the resolver's port 53."""
    source = ipaddress.ip_address(source or (CLIENT_V6 if ipv6 else CLIENT_V4)).packed
    destination = ipaddress.ip_address(RESOLVER_V6 if ipv6 else RESOLVER_V4).packed
    header = struct.pack("!HHH", port, 53, 8 + len(payload))
    total = checksum(pseudo_header(source, destination, 8 + len(payload)) + header + payload)
    udp = header + struct.pack("!H", total or 0xFFFF) + payload
    if ipv6:
        udp = struct.pack("!BBHI", 17, 0, 1, 7) + udp if fragment else udp
        return (struct.pack("!IHBB", 6 << 28, len(udp), 44 if fragment else 17, 64)
                + source + destination + udp)
    front = struct.pack("!BBHHHBB", 0x45 + len(options) // 4, 0, 20 + len(options) + len(udp), 7,
                        0x2000 if fragment else 0, 64, 17)
    back = source + destination + options
    return front + struct.pack("!H", checksum(front + back)) + back + udp


@dataclass
class Reply:
    tags: list
    source: str
    payload: bytes


def read_reply(frame):
    """The reply in a frame, or None. Its checksums must be right."""
    tags, rest = [], frame[12:]
    while (kind := int.from_bytes(rest[:2], "big")) in (VLAN, QINQ):
        tags.append(struct.unpack("!HH", rest[:4]))
        rest = rest[4:]
    ip = rest[2:]
    if kind == IPV4 and ip[9] == socket.IPPROTO_UDP:
        source, destination, udp = ip[12:16], ip[16:20], ip[20:]
    elif kind == IPV6 and ip[6] == socket.IPPROTO_UDP:
        source, destination, udp = ip[8:24], ip[24:40], ip[40:]
    else:
        return None
    ports, size = struct.unpack("!HH", udp[:4]), int.from_bytes(udp[4:6], "big")
    if ports != (53, CLIENT_PORT):
        return None
    assert kind == IPV6 or checksum(ip[:20]) == 0
    assert udp[6:8] != b"\0\0"
    assert checksum(pseudo_header(source, destination, size) + udp[:size]) == 0
    return Reply(tags, str(ipaddress.ip_address(source)), udp[8:size])


class Wire:
    """The client's end of the link."""

    def __init__(self, namespace, peer_mac):
        self.socket = namespace.socket(socket.AF_PACKET, socket.SOCK_RAW)
        self.socket.setsockopt(SOL_PACKET, PACKET_AUXDATA, 1)
        self.socket.setsockopt(SOL_PACKET, PACKET_IGNORE_OUTGOING, 1)
        with namespace.entered():
            self.socket.bind((LINK, ALL_PROTOCOLS))
        self.macs = bytes.fromhex(peer_mac.replace(":", "")) + self.socket.getsockname()[4]

    def close(self):
        self.socket.close()

    def send(self, packet, tags=()):
        self.socket.send(self.macs + b"".join(struct.pack("!HH", *tag) for tag in tags)
                         + struct.pack("!H", IPV6 if packet[0] >> 4 == 6 else IPV4) + packet)

    def receive(self, timeout=20):
        """The next reply. The kernel sets the outer VLAN tag aside, and this puts it back."""
        deadline = time.monotonic() + timeout
        while True:
            self.socket.settimeout(max(deadline - time.monotonic(), 0.001))
            frame, [(_, _, notes)], _, _ = self.socket.recvmsg(2048, 64)
            status, _, _, _, _, tag, kind = struct.unpack("IIIHHHH", notes)
            if status & VLAN_VALID:
                frame = frame[:12] + struct.pack("!HH", kind, tag) + frame[12:]
            if reply := read_reply(frame):
                return reply

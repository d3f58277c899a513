"""Watches the queries that reach a server which cannot report them itself."""
import ctypes
import socket
import struct
import time
from collections.abc import Sequence

import dns.exception
import dns.message

from .mock import Query
from .namespace import LabError, Namespace, family_of

ETH_P_ALL = 3
SO_ATTACH_FILTER, SO_RCVBUFFORCE = 26, 33
SOL_PACKET, PACKET_STATISTICS = 263, 6
BPF_LOAD_WORD, BPF_JUMP_IF_EQUAL, BPF_RETURN = 0x20, 0x15, 0x06
# Packets wait in the kernel until they are asked for: room for some 250,000.
BUFFER_BYTES = 128 << 20


class Capture:
    """The queries sent to port 53 of some addresses since this object was made."""

    def __init__(self, namespace: Namespace, addresses: Sequence[str]) -> None:
        self._addresses = list(addresses)
        self._queries: list[Query] = []
        self._socket = namespace.socket(socket.AF_PACKET, socket.SOCK_DGRAM,
                                        socket.htons(ETH_P_ALL))
        self._socket.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, BUFFER_BYTES)
        self._socket.setblocking(False)
        self._attach_filter()

    def __enter__(self) -> "Capture":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._drain()
        self._socket.close()

    @property
    def queries(self) -> list[Query]:
        """Their `time` is when they were first read here, not when they were sent."""
        self._drain()
        return list(self._queries)

    def _attach_filter(self) -> None:
        """Keeps out bulk traffic, by the last four bytes of the destination address."""
        steps = []
        for address in self._addresses:
            tail = int.from_bytes(socket.inet_pton(family_of(address), address)[-4:], "big")
            steps += [(BPF_LOAD_WORD, 0, 0, 36 if ":" in address else 16),
                      (BPF_JUMP_IF_EQUAL, 0, 1, tail), (BPF_RETURN, 0, 0, 0xffff)]
        steps.append((BPF_RETURN, 0, 0, 0))
        code = ctypes.create_string_buffer(b"".join(struct.pack("HBBI", *step) for step in steps))
        self._socket.setsockopt(socket.SOL_SOCKET, SO_ATTACH_FILTER,
                                struct.pack("HP", len(steps), ctypes.addressof(code)))

    def _drain(self) -> None:
        if self._socket.fileno() < 0:
            return
        while True:
            try:
                packet, (_, _, direction, *_) = self._socket.recvfrom(65535)
            except BlockingIOError:
                break
            query = _decode(packet) if direction != socket.PACKET_OUTGOING else None
            if query and query.destination in self._addresses:
                self._queries.append(query)
        _, lost = struct.unpack("II", self._socket.getsockopt(SOL_PACKET, PACKET_STATISTICS, 8))
        if lost:
            raise LabError(f"the capture lost {lost} packets")


def _decode(packet: bytes) -> Query | None:
    """Reads a datagram, or a TCP segment that ends with one whole query."""
    if packet[0] >> 4 == 4:
        family, protocol, ends = socket.AF_INET, packet[9], (packet[12:16], packet[16:20])
        segment = packet[(packet[0] & 15) * 4:]
    else:
        family, protocol, ends = socket.AF_INET6, packet[6], (packet[8:24], packet[24:40])
        segment = packet[40:]
    if protocol not in (socket.IPPROTO_UDP, socket.IPPROTO_TCP) or segment[2:4] != b"\0\x35":
        return None
    tcp = protocol == socket.IPPROTO_TCP
    wire = segment[(segment[12] >> 4) * 4 if tcp else 8:]
    if tcp and int.from_bytes(wire[:2], "big") == len(wire) - 2:
        wire = wire[2:]
    try:
        message = dns.message.from_wire(wire)
    except dns.exception.DNSException:
        return None
    source, destination = (socket.inet_ntop(family, end) for end in ends)
    return Query(message, wire, source, int.from_bytes(segment[:2], "big"), destination,
                 "tcp" if tcp else "udp", time.monotonic())

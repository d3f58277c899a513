"""A small Internet in sealed network namespaces, for the demonstration and the system tests."""
from .capture import Capture
from .clients import DigReply, PerfReport, dig, dnsperf, make_query, rcode, records
from .clock import FakeClock
from .mock import MockServer, Query
from .namespace import LabError, Namespace, wait_until
from .network import CLIENT_V4, CLIENT_V6, LINK, RESOLVER_V4, RESOLVER_V6, Lab
from .rootward import BINARY, LOCAL_ROOT, Rootward
from .zones import Zone

__all__ = [
    "BINARY", "CLIENT_V4", "CLIENT_V6", "LINK", "LOCAL_ROOT", "RESOLVER_V4", "RESOLVER_V6",
    "Capture", "DigReply", "FakeClock", "Lab", "LabError", "MockServer", "Namespace", "PerfReport",
    "Query", "Rootward", "Zone", "dig", "dnsperf", "make_query", "rcode", "records", "wait_until",
]

"""The lab as a whole: its namespaces, the link between them, and the servers."""
import contextlib
import itertools
from collections.abc import Callable, Iterable, Mapping, Sequence

from .internet import Internet, host_addresses
from .mock import Handler, MockServer
from .namespace import Namespace, Sandbox
from .zones import Zone, standard_zones

LINK = "eth0"  # the name of both ends
RESOLVER_V4, RESOLVER_V6 = "203.0.113.53", "2001:db8:c::53"
CLIENT_V4, CLIENT_V6 = "203.0.113.10", "2001:db8:c::10"
MOCK_HOSTS = range(100, 255)


class Lab:
    """The namespaces `resolver`, `client` and `upstream`, which are one unless `wired`.

    `wired` joins the client to the resolver by a veth pair with `queues` queues. The name servers
    stay on the resolver's loopback, or move to the client's side with `upstream_on_link`.
    `zones` add to the standard zones, or replace those of the same name.
    """

    def __init__(self, zones: Iterable[Zone] = (), *, wired: bool = False, queues: int = 1,
                 upstream_on_link: bool = False) -> None:
        with contextlib.ExitStack() as cleanup:
            self.sandbox = Sandbox()
            cleanup.callback(self.sandbox.close)
            self.resolver = Namespace(self.sandbox)
            self.client = Namespace(self.sandbox) if wired else self.resolver
            self.upstream = self.client if upstream_on_link else self.resolver
            if wired:
                self._wire(queues)
            else:
                self.resolver.add_addresses(RESOLVER_V4, RESOLVER_V6, CLIENT_V4, CLIENT_V6)
            self.internet = Internet(self.upstream, [*standard_zones(), *zones])
            self._cleanup = cleanup.pop_all()
        self.root, self.tld, self.leaf = self.internet.servers.values()
        self.publish, self.delegate = self.internet.publish, self.internet.delegate
        self._mock_hosts = itertools.cycle(MOCK_HOSTS)

    def __enter__(self) -> "Lab":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._cleanup.close()

    @property
    def hints(self) -> list[str]:
        return list(self.root.addresses)

    @property
    def trust_anchor(self) -> str:
        """The root's DS record."""
        return self.internet.signer.ds(self.internet.zones["."])

    def new_addresses(self) -> list[str]:
        """A fresh IPv4 and a fresh IPv6 address for a server."""
        return host_addresses(next(self._mock_hosts))

    def on_close(self, callback: Callable[[], None]) -> None:
        self._cleanup.callback(callback)

    def mock(self, zones: Mapping[str, str] | None = None, handler: Handler | None = None, *,
             addresses: Sequence[str] = (), port: int = 53) -> MockServer:
        """Starts a mock server, by default on a fresh IPv4 and a fresh IPv6 address."""
        addresses = addresses or self.new_addresses()
        self.upstream.add_addresses(*addresses)
        server = MockServer(self.upstream, addresses, zones or {}, handler, port)
        self._cleanup.callback(server.close)
        return server

    def _wire(self, queues: int) -> None:
        shape = f"numtxqueues {queues} numrxqueues {queues}"
        self.resolver.ip(f"link add {LINK} {shape} type veth "
                         f"peer name {LINK} {shape} netns {self.client.pid}")
        for end, v4, v6 in ((self.resolver, RESOLVER_V4, RESOLVER_V6),
                            (self.client, CLIENT_V4, CLIENT_V6)):
            end.add_addresses(f"{v4}/24", f"{v6}/64", device=LINK)
            end.ip(f"link set {LINK} up")
        if self.upstream is self.client:
            self.resolver.ip(f"route add 192.0.2.0/24 via {CLIENT_V4}",
                             f"route add 2001:db8:a::/64 via {CLIENT_V6}")

"""Two nodes behind one address: a router with ECMP, BIRD with the shipped configs, and the hook."""
import contextlib
import copy
import json
import re
import secrets
import subprocess
from collections.abc import Mapping
from pathlib import Path

from .namespace import PATIENCE, LabError, Namespace, wait_until
from .network import LINK, RESOLVER_V4, RESOLVER_V6, Lab
from .rootward import BINARY, CHECKOUT, Config, Rootward, merge

ANYCAST_V4, ANYCAST_V6 = ANYCAST = "198.51.100.53", "2001:db8:f::53"
ROUTER_SETTINGS = ["ipv4/ip_forward", "ipv6/conf/all/forwarding",
                   "ipv4/fib_multipath_hash_policy", "ipv6/fib_multipath_hash_policy"]


def start_bird(namespace: Namespace, name: str,
               definitions: Mapping[str, str]) -> "subprocess.Popen[str]":
    """Runs a config of configs/bird, with other definitions and its log in the lab's folder."""
    folder = namespace.sandbox.new_folder("bird")
    text = (CHECKOUT / "configs/bird" / name).read_text()
    for key, value in definitions.items():
        text = re.sub(f"(?m)^define {key} = .*", f"define {key} = {value};", text)
    (folder / name).write_text(text.replace("log syslog", f'log "{folder}/log"'))
    return namespace.spawn("bird", "-f", "-c", folder / name, "-s", folder / "bird.ctl")


class Node:
    """A namespace on its own link to the router, with a `resolver`, a `bird` and a `hook`."""

    def __init__(self, lab: Lab, number: int, config: Config) -> None:
        self.name = f"node{number}"
        self.namespace = Namespace(lab.sandbox)
        self.v4, self.v6 = f"10.0.{number}.2", f"2001:db8:{number}::2"
        router_v4, router_v6 = f"10.0.{number}.1", f"2001:db8:{number}::1"
        lab.resolver.ip(f"link add {self.name} up type veth "
                        f"peer name {LINK} netns {self.namespace.pid}")
        lab.resolver.add_addresses(f"{router_v4}/24", f"{router_v6}/64", device=self.name)
        self.namespace.add_addresses(f"{self.v4}/24", f"{self.v6}/64", device=LINK)
        self.namespace.add_addresses(*ANYCAST)
        self.namespace.ip(f"link set {LINK} up", f"route add default via {router_v4}",
                          f"route add ::/0 via {router_v6}")
        self.bird = start_bird(self.namespace, "node.conf", {
            "NODE_V4": self.v4, "NODE_V6": self.v6, "ROUTER_V4": router_v4, "ROUTER_V6": router_v6})
        from_here = copy.copy(lab)
        from_here.resolver = self.namespace
        self.resolver = Rootward(from_here, merge({
            "listen": [f"{ANYCAST_V4}:53", f"[{ANYCAST_V6}]:53"],
            "resolver": {"outgoing": [self.v4, self.v6]}}, config))
        self.hook_log: Path = self.resolver.folder / "hook.log"
        self.start_hook()

    def start_hook(self) -> None:
        with open(self.hook_log, "a") as log:
            self.hook = self.namespace.spawn(
                BINARY, "announce", "--socket", self.resolver.socket_path, *ANYCAST, stderr=log)

    def queries(self) -> int:
        """UDP queries so far, with the hook's four a second."""
        return int(self.resolver.ctl("stats")["traffic"]["queries"]["udp"])


class Fleet:
    """Takes a wired lab, and makes a router of its `resolver` namespace, where the name servers
    are. The nodes' resolvers share `config` and a cookie secret, and wait for start()."""

    def __init__(self, lab: Lab, config: Config | None = None) -> None:
        self.lab = lab
        self.router = lab.resolver
        self._make_router()
        secret = lab.sandbox.new_folder("fleet") / "cookie.secret"
        secret.write_text(secrets.token_hex(16) + "\n")
        config = merge({"cookies": {"secret-file": str(secret)}}, config or {})
        self.nodes = [Node(lab, number, config) for number in (1, 2)]

    def _make_router(self) -> None:
        with self.router.entered():
            for name in ROUTER_SETTINGS:
                setting = Path("/proc/sys/net", name)
                if not setting.exists():
                    raise LabError("this kernel has no multipath routes "
                                   f"(CONFIG_IP_ROUTE_MULTIPATH): {setting} is missing")
                setting.write_text("1")
        self.lab.client.ip(f"route add {ANYCAST_V4} via {RESOLVER_V4}",
                           f"route add {ANYCAST_V6} via {RESOLVER_V6}")
        start_bird(self.router, "router.conf", {})

    def __enter__(self) -> "Fleet":
        return self.start()

    def __exit__(self, *_: object) -> None:
        with contextlib.ExitStack() as cleanup:
            for node in self.nodes:
                cleanup.callback(node.resolver.stop)

    def start(self) -> "Fleet":
        for node in self.nodes:
            node.resolver.start()
        self.wait_for_routes(*self.nodes)
        return self

    def next_hops(self, address: str) -> set[str]:
        """The nodes that the router's kernel sends an address to, by name."""
        family = "-6" if ":" in address else "-4"
        routes = json.loads(self.router.run("ip", family, "-json", "route", "show", address).stdout)
        return {hop["dev"] for route in routes for hop in route.get("nexthops", [route])}

    def wait_for_routes(self, *nodes: Node, timeout: float = PATIENCE) -> None:
        """Waits until both addresses go to these nodes and no other."""
        names = {node.name for node in nodes}
        wait_until(lambda: all(self.next_hops(address) == names for address in ANYCAST),
                   f"routes to {sorted(names)} alone", timeout)

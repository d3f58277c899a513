"""What `tools/run --lab --fleet` shows: two nodes behind one address, with a cache in Redis."""
import contextlib
import io
import signal
import sys

from . import demo
from .clients import dnsperf_meanwhile
from .demo import heading
from .fleet import ANYCAST_V4, Fleet
from .namespace import wait_until
from .network import Lab
from .redis import Redis
from .rootward import BINARY

QUESTIONS = [f"host{number}.wild.example.com A" for number in range(100)]
SHARED_NAME = "www.example.net"
SAMPLE = 500  # queries that are counted in each step


def show_route(fleet: Fleet) -> None:
    print(fleet.router.ip(f"route show {ANYCAST_V4}"), end="")


def show_shared_cache(fleet: Fleet, redis: Redis) -> None:
    heading(f"The shared cache: each node is asked for {SHARED_NAME}, which neither has seen")
    for node in fleet.nodes:
        with contextlib.redirect_stdout(io.StringIO()), node.resolver.cost() as cost:
            answer = node.namespace.run("dig", "+short", "-b", "127.0.0.1", f"@{ANYCAST_V4}",
                                        SHARED_NAME).stdout.strip()
        hits = node.resolver.ctl("stats")["shared_cache"]["hits"]
        print(f"{node.name}: {answer}, after {cost.queries} upstream queries; "
              f"hits in Redis so far: {hits}")
    print(f"Redis holds {redis.command('DBSIZE')} keys")


def show_shares(fleet: Fleet) -> None:
    before = [node.queries() for node in fleet.nodes]

    def shares() -> list[int]:
        return [node.queries() - start for node, start in zip(fleet.nodes, before)]

    wait_until(lambda: sum(shares()) > SAMPLE, "traffic")
    print("Queries, with the hook's own:",
          ", ".join(f"{node.name} {share}" for node, share in zip(fleet.nodes, shares())))


def show_drain(fleet: Fleet) -> None:
    first, second = fleet.nodes
    with dnsperf_meanwhile(fleet.lab.client, ANYCAST_V4, QUESTIONS) as report:
        heading(f"dnsperf to {ANYCAST_V4}, through the router")
        show_shares(fleet)
        for command, routed in ("drain", [second]), ("undrain", fleet.nodes):
            heading(f"On {first.name}: rootward ctl {command}")
            print(first.resolver.ctl_text(command).stdout, end="")
            fleet.wait_for_routes(*routed)
            show_route(fleet)
            show_shares(fleet)
    print(f"\ndnsperf sent {report.sent:,} queries meanwhile, and lost {report.lost:,}")


def show_next_steps(fleet: Fleet) -> None:
    node = fleet.nodes[0]
    heading("Go on yourself, from another terminal")
    print(f"sudo nsenter -t {fleet.lab.client.pid} -n dig @{ANYCAST_V4} alias.example.net\n"
          f"sudo nsenter -t {fleet.router.pid} -n ip monitor route\n"
          f"sudo {BINARY} ctl --socket {node.resolver.socket_path} drain    # or undrain\n"
          f"sudo kill -STOP {node.resolver.ctl('status')['pid']}    # or -CONT")
    for node in fleet.nodes:
        print(f"Config and logs of {node.name}: {node.resolver.folder}")
    print("\nCtrl-C stops the lab and removes it.", flush=True)


def demonstrate() -> None:
    heading("Starting name servers, Redis, a router and two nodes, in sealed network namespaces")
    with Lab(wired=True) as lab, Redis(lab.upstream) as redis:
        # The lab's end takes the nodes with it, whatever the user has done to them.
        fleet = Fleet(lab, redis.config()).start()
        heading("Both nodes pass their checks, so BIRD announces them. The router has:")
        show_route(fleet)
        show_shared_cache(fleet, redis)
        show_drain(fleet)
        if sys.stdin.isatty():
            show_next_steps(fleet)
            signal.pause()
        else:
            print(demo.NO_TERMINAL)


if __name__ == "__main__":
    sys.exit(demo.main(demonstrate))

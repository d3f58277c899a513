# An ISP's resolver on an interface that it shares with the kernel. An XDP filter hands UDP
# queries for the listen addresses to DPDK; SSH, BGP, TCP and upstream queries stay with the kernel.

listen: [192.0.2.53, "2001:db8::53", 127.0.0.1]

# Your subscribers' prefixes. Queries on a port pass no firewall, so this list is the only guard.
allow:
  - 192.0.2.0/24
  - 100.64.0.0/10
  - "2001:db8::/32"
  - 127.0.0.0/8

dataplane:
  # One poll loop on each of these cores. Give each a queue: ethtool -L eth0 combined 4
  cores: [2, 3, 4, 5]
  ports:
    - interface: eth0
      # Fail at the start rather than fall back to the slower AF_PACKET.
      driver: af_xdp

cache:
  size: 4GiB

resolver:
  # These resolve cache misses, on the other cores.
  threads: 2
  # Where the listen addresses are anycast, replies from upstream need unicast ones to come back to.
  outgoing: [192.0.2.2, "2001:db8::2"]

tcp:
  max-connections: 50000

# /metrics and /health. They have no access control, so keep them off the service addresses.
metrics:
  listen: 127.0.0.1:9153

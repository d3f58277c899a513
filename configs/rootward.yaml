# A resolver for one network. Every key is optional: see docs/configuration.md.
# Check a change with: rootward check --config FILE

listen: [192.0.2.53, "2001:db8::53", 127.0.0.1]
allow: [192.0.2.0/24, "2001:db8::/32", 127.0.0.0/8]

dataplane:
  # DPDK takes the DNS queries from eth0, and the kernel keeps all else.
  # Without ports, kernel sockets serve.
  ports:
    - interface: eth0
  workers: 1

cache:
  size: 1GiB

forward-zones:
  - zone: corp.example
    addresses: [192.0.2.10, "192.0.2.11:5353"]

# An appliance whose NIC belongs to DPDK. Bind the NIC to vfio-pci and install the VFIO drop-in
# first: see deployment.md. Manage the host through another interface.

# Name the addresses: with a tap, a wildcard is answered through the kernel.
listen: [192.0.2.53, "2001:db8::53"]
allow: [192.0.2.0/24, 198.51.100.0/24, "2001:db8::/32"]

dataplane:
  # Isolated cores on the NIC's NUMA node. Each gets a queue pair.
  cores: [2, 3, 4, 5, 6, 7, 8, 9]
  ports:
    - device: "0000:3b:00.0"
      # TCP, upstream queries, ARP and BGP cross this tap. Give it the addresses and routes.
      kernel-interface: rw0

cache:
  size: 16GiB

resolver:
  threads: 4
  outgoing: [192.0.2.2, "2001:db8::2"]

tcp:
  max-connections: 100000

# /metrics and /health. They have no access control, so keep them off the service addresses.
metrics:
  listen: 127.0.0.1:9153

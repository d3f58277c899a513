listen: [192.0.2.53, "[2001:db8::53]:5353"]
allow: [192.0.2.0/24, "2001:db8::/32"]
state-dir: state
control: {socket: /run/control.sock}
log: {level: debug}
special-use-names: false
dataplane:
  io: dpdk
  workers: 2
  cores: [1, 2]
  eal: [--no-huge]
  ports:
    - {interface: eth0, driver: af_xdp}
    - {device: "0000:3b:00.0", mac: "02:00:00:00:00:01", kernel-interface: dns0}
tcp: {max-connections: 100, idle-timeout: 1m30s}
cache: {size: 1GiB, min-ttl: 5, max-ttl: 1d, prefetch: true, serve-stale: false}

root:
  hints: &servers [192.0.2.1, 2001:db8::1@5353]
  local: {source-list: "https://a.example/points"}
forward-zones:
  - {zone: ., addresses: *servers}
stub-zones:
  - zone: stub.example
    addresses: [192.0.2.10]
    names: [ns.example.net]
    fallback: true
    insecure: true
    track: follow
    interval: 10m
stub-feeds:
  - url: https://a.example/stubs
    public-key: feed.pub
    zones: [example]
    allow-insecure: true

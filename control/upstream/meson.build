sources = files(
  'deadlines.c',
  'dialogue.c',
  'egress.c',
  'exchange.c',
  'query.c',
  'servers.c',
  'sockets.c',
  'tcp.c',
  'udp.c',
  'upstream.c',
)
needs = [uv]

sources = files(
  'authorities.c',
  'channel.c',
  'deadlines.c',
  'dialogue.c',
  'egress.c',
  'exchange.c',
  'pool.c',
  'query.c',
  'servers.c',
  'sockets.c',
  'tcp.c',
  'udp.c',
  'upstream.c',
)
needs = [openssl, uv]

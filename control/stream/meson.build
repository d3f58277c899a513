sources = files(
  'carrier.c',
  'connection.c',
  'doh.c',
  'doh_request.c',
  'exchange.c',
  'frames.c',
  'listener.c',
  'padding.c',
  'sessions.c',
  'stream.c',
  'tickets.c',
  'tls.c',
)
needs = [nghttp2, openssl, uv]

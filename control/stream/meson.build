sources = files(
  'connection.c',
  'exchange.c',
  'frames.c',
  'listener.c',
  'sessions.c',
  'stream.c',
)
needs = [uv]

sources = files(
  'client.c',
  'connection.c',
  'entry.c',
  'flush.c',
  'shared.c',
)
needs = [hiredis, openssl, uv]

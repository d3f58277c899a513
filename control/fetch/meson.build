sources = files(
  'attempt.c',
  'connection.c',
  'fetch.c',
  'http.c',
  'transfer.c',
  'xfr.c',
)
needs = [curl, openssl, uv]

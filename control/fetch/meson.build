sources = files(
  'attempt.c',
  'connection.c',
  'fetch.c',
  'http.c',
  'transfer.c',
  'tsig.c',
  'xfr.c',
)
needs = [curl, openssl, uv]

sources = files(
  'collector.c',
  'dnstap.c',
  'dnstap_encode.c',
  'exposition.c',
  'web.c',
)
needs = [fstrm, microhttpd, uv]

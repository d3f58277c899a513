sources = files(
  'client.c',
  'command.c',
  'endpoint.c',
  'print.c',
  'protocol.c',
  'server.c',
)
needs = [jansson, uv]

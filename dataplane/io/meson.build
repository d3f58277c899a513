sources = files(
  'socket_listen.c',
  'socket_set.c',
  'socket_workers.c',
  'thread.c',
)

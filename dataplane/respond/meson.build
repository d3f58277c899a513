sources = files(
  'handoff.c',
  'query.c',
  'reply.c',
  'respond.c',
  'ring.c',
  'tap.c',
  'ticket.c',
  'traffic.c',
)

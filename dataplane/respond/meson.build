sources = files(
  'handoff.c',
  'query.c',
  'reply.c',
  'respond.c',
  'ring.c',
  'ticket.c',
  'traffic.c',
)

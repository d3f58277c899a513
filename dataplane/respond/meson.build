sources = files(
  'gate.c',
  'handoff.c',
  'query.c',
  'reply.c',
  'respond.c',
  'ring.c',
  'sampler.c',
  'tap.c',
  'ticket.c',
  'traffic.c',
)

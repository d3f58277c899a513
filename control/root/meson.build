sources = files(
  'priming.c',
  'priming_plan.c',
  'priming_reply.c',
)
needs = [uv]

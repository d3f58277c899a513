sources = files(
  'anchors.c',
  'priming.c',
  'priming_plan.c',
  'priming_reply.c',
  'trust_point.c',
  'trust_refresh.c',
  'trust_store.c',
)
needs = [openssl, uv]

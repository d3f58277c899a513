sources = files(
  'anchors.c',
  'local.c',
  'local_copy.c',
  'local_job.c',
  'local_list.c',
  'local_plan.c',
  'local_status.c',
  'local_store.c',
  'local_table.c',
  'priming.c',
  'priming_plan.c',
  'priming_reply.c',
  'trust_point.c',
  'trust_refresh.c',
  'trust_store.c',
)
needs = [openssl, uv]

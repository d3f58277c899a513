sources = files(
  'chain.c',
  'cut.c',
  'delegation.c',
  'engine.c',
  'iterate.c',
  'link.c',
  'need.c',
  'probe.c',
  'publish.c',
  'resolver.c',
  'runner.c',
  'scrub.c',
  'select.c',
  'task.c',
)
needs = [uv]

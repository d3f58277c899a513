tests = [
  'handoff',
  'query',
  'respond',
]

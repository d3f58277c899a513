tests = [
  'handoff',
]

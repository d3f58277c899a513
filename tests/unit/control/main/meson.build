tests = [
  'cli',
  'damping',
  'reach',
  'top',
]

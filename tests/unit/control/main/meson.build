tests = [
  'cli',
]

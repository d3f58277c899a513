tests = [
  'cli',
  'reach',
]

tests = [
  'cli',
  'reach',
  'top',
]

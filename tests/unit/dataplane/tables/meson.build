tests = [
  'cache',
]

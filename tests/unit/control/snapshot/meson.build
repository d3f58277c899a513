tests = [
  'snapshot',
]

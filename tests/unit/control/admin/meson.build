tests = [
  'protocol',
  'server',
]

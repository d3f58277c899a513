tests = [
  'client',
  'entry',
]

tests = [
  'frames',
  'padding',
  'sessions',
  'tickets',
]

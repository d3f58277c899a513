tests = [
  'deadlines',
  'dialogue',
  'egress',
  'exchange',
  'servers',
]

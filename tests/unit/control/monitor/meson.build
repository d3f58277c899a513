tests = [
  'dnstap',
  'exposition',
]

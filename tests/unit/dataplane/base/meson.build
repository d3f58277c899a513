tests = [
  'addr',
  'hash',
  'rcu',
]

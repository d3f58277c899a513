tests = [
  'local_plan',
  'priming_plan',
  'trust_store',
]

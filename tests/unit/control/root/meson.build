tests = [
  'priming_plan',
  'trust_store',
]

tests = [
  'priming_plan',
]

tests = [
  'engine',
]
fixtures = files('rig.c')

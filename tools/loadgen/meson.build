loadgen_sources = files(
  'flights.c',
  'link.c',
  'main.c',
  'options.c',
  'phase.c',
  'questions.c',
  'reflect.c',
  'report.c',
  'verdict.c',
  'zipf.c',
)

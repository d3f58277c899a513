loadgen_sources = files(
  'flights.c',
  'grade.c',
  'link.c',
  'main.c',
  'options.c',
  'phase.c',
  'questions.c',
  'reflect.c',
  'report.c',
  'zipf.c',
)

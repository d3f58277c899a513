executable('zone_load', 'zone_load.c', dependencies: rootward_core)

if not add_languages('cpp', native: false, required: get_option('benchmarks'))
  subdir_done()
endif
google_benchmark = dependency('benchmark', required: get_option('benchmarks'))
if not google_benchmark.found()
  subdir_done()
endif

benchmark('burst', executable('burst', 'burst.cpp', 'burst_rig.c', 'mock_root.c',
    'rig_companion.c', 'rig_policy.c', 'stage_rig.c', 'upstream_rig.c',
    include_directories: include_directories('../dataplane/io', '../dataplane/respond'),
    dependencies: [rootward_core, google_benchmark],
  ),
  timeout: 120,
)

# NAME stands for target_NAME.c, which defines fuzz_NAME, and for the folder seeds/NAME.
targets = [
  'config',
  'control',
  'doh',
  'feeds',
  'frames',
  'import',
  'queries',
  'replies',
  'resolution',
  'rpz',
  'shared_entry',
  'snapshot',
  'state',
  'transfers',
  'tsig',
  'zone_text',
]

if get_option('tests').disabled() and not get_option('fuzzer')
  subdir_done()
endif

sources = files('fuzz.c', 'seams.c', 'server.c', 'zone.c')
target_list = ''
foreach name : targets
  sources += files('target_@0@.c'.format(name))
  target_list += 'X(@0@) '.format(name)
endforeach
sources += configure_file(output: 'targets.h', configuration: {'FUZZ_TARGETS(X)': target_list})

link_args = []
foreach seam : ['rw_arena_copy', 'rw_file_read', 'rw_verifier_check']
  link_args += '-Wl,--wrap=' + seam
endforeach

harness = declare_dependency(
  link_whole: static_library('fuzz_targets', sources,
    include_directories: include_directories('../..'),
    dependencies: rootward_core,
    build_by_default: false,
  ),
  link_args: link_args,
  dependencies: rootward_core,
)

if get_option('fuzzer')
  executable('fuzzer', link_args: '-fsanitize=fuzzer', dependencies: harness)
endif

replay = executable('replay', 'replay.c', dependencies: harness, build_by_default: false)
foreach name : targets
  test(name, replay,
    args: meson.current_source_dir() / 'seeds' / name,
    env: {'RW_FUZZ_TARGET': name, 'UBSAN_OPTIONS': 'halt_on_error=1:print_stacktrace=1'},
    suite: 'fuzz',
    timeout: 120,
  )
endforeach

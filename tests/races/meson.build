# ThreadSanitizer combines with no other sanitizer, and needs its own copy of the code under test.
if not cmocka.found() or get_option('b_sanitize') != 'none'
  subdir_done()
endif

fs = import('fs')
raced = files('../../dataplane/base/rcu_locked.c', 'swaps.c', 'test_races.c')
foreach layer : ['base', 'wire', 'tables', 'respond']
  foreach source : layer_sources[layer]
    raced += fs.name(source) == 'rcu_qsbr.c' ? [] : [source]
  endforeach
endforeach

races = executable('test_races', raced,
  c_args: ['-fsanitize=thread', '-U_FORTIFY_SOURCE', '-g1'],
  link_args: '-fsanitize=thread',
  override_options: ['optimization=1', 'debug=false'],
  include_directories: [public_headers, include_directories('../unit')],
  dependencies: [cmocka, threads],
  build_by_default: false,
)

# GCC 12's runtime cannot start in the widely randomised address spaces of newer kernels.
test('races', find_program('setarch'),
  args: ['-R', races],
  # cmocka cannot unwind a failure on another thread.
  env: {'TSAN_OPTIONS': 'halt_on_error=1', 'CMOCKA_TEST_ABORT': '1'},
  suite: 'races',
  timeout: 300,
)

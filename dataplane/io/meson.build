# The XDP filter is compiled for the kernel's virtual machine, and xdp.c embeds the result. Debian
# keeps <asm/types.h> in a folder that clang searches for the host alone.
multiarch = run_command(cc.cmd_array(), '-print-multiarch', check: false).stdout().strip()
xdp_filter = custom_target('xdp_filter',
  input: 'xdp_filter.bpf.c',
  output: 'xdp_filter.bpf.o',
  depend_files: 'packet.h',
  command: [find_program('clang'), '-target', 'bpf', '-O2', '-g', '-Wall', '-Werror',
    '-fdebug-prefix-map=' + meson.project_build_root() + '=.',
    '-idirafter', '/usr/include' / multiarch, '-c', '@INPUT@', '-o', '@OUTPUT@'],
)
xdp_object = custom_target('xdp_object',
  input: xdp_filter,
  output: 'xdp_object.h',
  command: ['sh', '-c', 'od -An -v -tu1 "$0" | sed "s/[0-9][0-9]*/&,/g"', '@INPUT@'],
  capture: true,
)

sources = [xdp_object] + files(
  'dpdk_workers.c',
  'eal.c',
  'endpoints.c',
  'ethdev.c',
  'frame.c',
  'lane.c',
  'neighbour.c',
  'netdev.c',
  'packet_filter.c',
  'poller.c',
  'port.c',
  'port_stats.c',
  'socket_listen.c',
  'socket_set.c',
  'socket_workers.c',
  'thread.c',
  'xdp.c',
)
needs = [dpdk, bpf]

project('rootward', 'c',
  version: '0.1.0',
  license: 'BSD-3-Clause',
  meson_version: '>= 1.0',
  default_options: [
    'c_std=gnu11', 'cpp_std=gnu++17', 'buildtype=debugoptimized', 'warning_level=2', 'b_pie=true',
    'b_staticpic=false', # nothing is a shared library, and PIE code is faster than PIC
  ],
)

cc = meson.get_compiler('c')
add_project_arguments(
  '-D_GNU_SOURCE',
  '-DRW_VERSION="@0@"'.format(meson.project_version()),
  '-Wshadow', '-Wstrict-prototypes', '-Wmissing-prototypes', '-Wformat=2', '-Wvla',
  language: 'c',
)

hardening = cc.get_supported_arguments(
  '-fstack-protector-strong', '-fstack-clash-protection', '-fcf-protection',
)
# Fortified calls need the optimiser, and hide their accesses from the sanitizers.
if get_option('optimization') not in ['0', 'plain'] and get_option('b_sanitize') == 'none'
  hardening += ['-U_FORTIFY_SOURCE', '-D_FORTIFY_SOURCE=2']
endif
add_project_arguments(hardening, language: 'c')
add_project_link_arguments('-Wl,-z,relro,-z,now,-z,noexecstack', language: 'c')

public_headers = include_directories('include')

threads = dependency('threads')
urcu = dependency('liburcu-qsbr')
dpdk = dependency('libdpdk', include_type: 'system')
bpf = dependency('libbpf')
zlib = dependency('zlib')
curl = dependency('libcurl', version: '>= 7.85')
expat = dependency('expat')
idn2 = dependency('libidn2')
ldns = dependency('ldns')
nghttp2 = dependency('libnghttp2')
openssl = dependency('openssl', version: '>= 3.0')
systemd = dependency('libsystemd')
uv = dependency('libuv')
yaml = dependency('yaml-0.1')
jansson = dependency('jansson')
fstrm = dependency('libfstrm')
hiredis = dependency('hiredis', version: '>= 0.14')
microhttpd = dependency('libmicrohttpd', version: '>= 0.9.71')

# In the order of include/rootward/layer.h. Each folder's meson.build sets `sources` and `needs`.
folders = [
  'dataplane/base',
  'dataplane/wire',
  'dataplane/tables',
  'dataplane/respond',
  'dataplane/io',
  'control/support',
  'control/text',
  'control/config',
  'control/import',
  'control/upstream',
  'control/dnssec',
  'control/shared',
  'control/resolver',
  'control/fetch',
  'control/root',
  'control/stubs',
  'control/policy',
  'control/snapshot',
  'control/stream',
  'control/admin',
  'control/monitor',
  'control/main',
]

# The dataplane finds headers that refuse to compile in place of the control plane's libraries.
subdir('dataplane/fence')

libraries = []
layer_sources = {}
externals = [threads]
foreach folder : folders
  sources = []
  needs = []
  subdir(folder)
  layer = folder.split('/')[1]
  libraries = [static_library('rw_' + layer, sources,
    c_args: '-DRW_BUILD_LAYER=RW_LAYER_' + layer.to_upper(),
    include_directories: [public_headers] + (folder.startswith('dataplane/') ? [fence] : []),
    dependencies: needs + [threads],
  )] + libraries
  layer_sources += {layer: sources}
  externals += needs
endforeach

# All of the program but main(), for it and for the tests and benchmarks.
rootward_core = declare_dependency(
  link_with: libraries,
  include_directories: public_headers,
  dependencies: externals,
)

rootward = executable('rootward', 'control/main/main.c', dependencies: rootward_core, install: true)

# The load generator opens its port with the private code of dataplane/io.
subdir('tools/loadgen')
executable('rootward-load', loadgen_sources,
  include_directories: include_directories('dataplane/io'),
  dependencies: [rootward_core, cc.find_library('m')],
)

subdir('tests/unit')
subdir('tests/fuzz')
subdir('tests/races')
subdir('bench')

docdir = get_option('datadir') / 'doc/rootward'
subdir('configs')
subdir('docs')

project('headway', 'cpp',
  version: '0.1.0',
  license: 'BSD-3-Clause',
  meson_version: '>= 1.0',
  default_options: ['cpp_std=c++20', 'optimization=2', 'debug=false', 'warning_level=3', 'werror=true'])

compiler = meson.get_compiler('cpp')
add_project_arguments(
  '-march=x86-64-v2', '-Wconversion', '-Wshadow', '-Wnon-virtual-dtor', '-Wold-style-cast',
  '-Wno-missing-field-initializers',
  # It takes the sources of one unit for headers.
  '-Wno-subobject-linkage',
  language: 'cpp')
if compiler.get_id() == 'clang'
  # Its -Wconversion takes in more than GCC's, it does not know the last option above, libstdc++ 12
  # uses what it deprecates, and sanitizers keep loops from being vectorised.
  add_project_arguments('-Wno-sign-conversion', '-Wno-unknown-warning-option',
    '-Wno-deprecated-declarations', '-Wno-pass-failed', language: 'cpp')
endif

shared_headers = include_directories('include')
as_one_unit = ['unity=on', 'unity_size=64']

# Each plane sees only its own headers and the shared ones, so a wrong include does not compile.
subdir('control')
subdir('src')

headway = executable('headway', 'control/cli/main.cpp', dependencies: cli, install: true)
# With glibc's allocator, a large table takes up to twice as long to load.
allocator = get_option('b_sanitize') == 'none' ? dependency('jemalloc') : []
headwayd = executable('headwayd', 'src/main.cpp',
  dependencies: [allocator, control, dependency('libsystemd')], link_with: dataplane_library,
  include_directories: dataplane_headers,
  install: true, install_dir: get_option('sbindir'))

subdir('dist')

if get_option('tests')
  subdir('tests/support')
  subdir('tests/unit')
  subdir('tests/fuzz')
  subdir('perf')
endif

# Any build knows these, so that they are linted. scripts/fuzz makes the one that can run them.
fuzz_targets = static_library('fuzz_targets',
  'bgp.cpp', 'config.cpp', 'daemon.cpp', 'main.cpp', 'pipeline.cpp', 'probes.cpp', 'socket.cpp',
  'state.cpp',
  cpp_args: '-DHEADWAY_SOURCE_DIR="@0@"'.format(meson.project_source_root()),
  build_by_default: false,
  override_options: as_one_unit,
  dependencies: [support, dependency('sqlite3')])

if get_option('cpp_args').contains('-fsanitize=fuzzer-no-link')
  executable('fuzz', link_whole: fuzz_targets, link_args: '-fsanitize=fuzzer', dependencies: support)
endif

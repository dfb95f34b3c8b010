unit_tests = executable('unit_tests',
  files(
    'bgp_importer_test.cpp',
    'bgp_open_test.cpp',
    'bgp_retention_test.cpp',
    'bgp_samples_test.cpp',
    'bgp_schedule_test.cpp',
    'bgp_unicast_test.cpp',
    'bgp_update_test.cpp',
    'binding_sid_test.cpp',
    'chain_test.cpp',
    'clock_test.cpp',
    'compiler_test.cpp',
    'config_test.cpp',
    'pipeline_test.cpp',
    'rpc_test.cpp',
    'schedule_test.cpp',
    'service_test.cpp',
    'store_test.cpp',
    'tables_test.cpp',
    'text_test.cpp',
    'timeline_property_test.cpp',
    'timeline_test.cpp',
  ),
  cpp_args: '-DHEADWAY_SOURCE_DIR="@0@"'.format(meson.project_source_root()),
  # The tests' own code is not worth optimising; it would double the time that they take to build.
  override_options: ['optimization=0'],
  dependencies: [
    support, dependency('gmock', main: true), dependency('sqlite3'), compiler.find_library('rapidcheck')])

test('unit', unit_tests, timeout: 300)

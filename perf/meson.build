# With this folder on the include path, the script `compare` would stand in for <compare>.
benchmarks = declare_dependency(
  link_with: static_library('perf',
    'floor.cpp', 'headend.cpp', 'memif_link.cpp', 'updates.cpp', 'workload.cpp',
    cpp_args: '-mtune=generic', pic: false, implicit_include_directories: false,
    dependencies: support),
  dependencies: [cli, support, dependency('benchmark')])

foreach name : ['classifier_bench', 'generator', 'handover_bench', 'idle_bench',
                'pipeline_bench', 'prefix_table_bench', 'rate_bench', 'table_bench']
  executable(name, name + '.cpp', implicit_include_directories: false, dependencies: benchmarks)
endforeach

foreach name : ['classifier_bench', 'pipeline_bench', 'prefix_table_bench']
  executable(name, name + '.cpp', dependencies: [support, dependency('benchmark')])
endforeach

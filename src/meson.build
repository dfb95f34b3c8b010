dpdk = dependency('libdpdk', version: '>= 22.11', include_type: 'system')

multiarch = run_command('g++', '-print-multiarch', check: true).stdout().strip()
xdp_object = custom_target('divert.bpf.o',
  input: 'ports/xdp/divert.bpf.c',
  output: 'divert.bpf.o',
  depend_files: 'ports/xdp/divert.h',
  # headwayd loads the copy inside itself. This one is for reading.
  install: true,
  install_dir: 'lib/headway',
  # -g gives the type information from which libbpf reads the maps' definitions.
  command: [find_program('clang-19', 'clang'), '--target=bpf', '-O2', '-g', '-Wall', '-Wextra',
            '-Werror', '-isystem', '/usr/include' / multiarch, '-c', '@INPUT@', '-o', '@OUTPUT@'])

embedded_xdp_object = custom_target('embed.o',
  input: ['ports/xdp/embed.S', xdp_object],
  output: 'embed.o',
  command: [compiler.cmd_array(), '-Wa,-I@OUTDIR@', '-c', '@INPUT0@', '-o', '@OUTPUT@'])

dataplane_headers = include_directories('.')

dataplane_library = static_library('dataplane',
  files(
    'cpu/compiled_for.cpp',
    'cpu/large_array.cpp',
    'dataplane.cpp',
    'fib/fib.cpp',
    'fib/generation.cpp',
    'fib/lpm_table.cpp',
    'packet/checksum.cpp',
    'packet/layers.cpp',
    'ports/device.cpp',
    'ports/eal.cpp',
    'ports/flags_guard.cpp',
    'ports/linux_interface.cpp',
    'ports/memory_plan.cpp',
    'ports/patient_bind.cpp',
    'ports/pci.cpp',
    'ports/pool.cpp',
    'ports/port.cpp',
    'ports/tap.cpp',
    'ports/xdp_filter.cpp',
    'queues/request_queue.cpp',
    'rcu/rcu.cpp',
    'replay/capture_file.cpp',
    'replay/replay.cpp',
    'stages/cats/affinity.cpp',
    'stages/cats/dissect.cpp',
    'stages/cats/instance_cache.cpp',
    'stages/cats/services.cpp',
    'stages/common/context.cpp',
    'stages/common/selection_cache.cpp',
    'stages/input/parse.cpp',
    'stages/local_sid/endpoint.cpp',
    'stages/local_sid/reassembler.cpp',
    'stages/local_sid/sid_egress.cpp',
    'stages/output/encapsulation.cpp',
    'stages/output/fragments.cpp',
    'stages/output/icmp.cpp',
    'stages/output/neighbor_queue.cpp',
    'stages/output/routing.cpp',
    'stages/pipeline.cpp',
    'stages/probe/messages.cpp',
    'stages/probe/session.cpp',
    'stages/simulate.cpp',
    'stages/steer/flow_rules.cpp',
    'stages/steer/path_lists.cpp',
    'stages/steer/policy_cache.cpp',
    'stages/steer/prefixes.cpp',
    'stages/totals.cpp',
    'trace/trace_sessions.cpp',
    'trace/tracer.cpp',
    'transmitter.cpp',
    'worker.cpp',
  ),
  embedded_xdp_object,
  # DPDK's flags tune for one old CPU, whose bit scan is slow on others.
  cpp_args: ['-mtune=generic', '-fopenmp-simd'],
  pic: false,
  include_directories: [shared_headers, dataplane_headers],
  dependencies: [dpdk, dependency('absl_inlined_vector'), dependency('libbpf', version: '>= 1.0'),
                 dependency('libpcap')])

dataplane = declare_dependency(
  link_with: dataplane_library,
  include_directories: [shared_headers, dataplane_headers],
  dependencies: dpdk)

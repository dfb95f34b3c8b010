dpdk = dependency('libdpdk', version: '>= 22.11', include_type: 'system')

multiarch = run_command('g++', '-print-multiarch', check: true).stdout().strip()
xdp_object = custom_target('divert.bpf.o',
  input: 'xdp/divert.bpf.c',
  output: 'divert.bpf.o',
  depend_files: 'xdp/divert.h',
  # headwayd loads the copy inside itself. This one is for reading.
  install: true,
  install_dir: 'lib/headway',
  # -g gives the type information from which libbpf reads the maps' definitions.
  command: [find_program('clang-19', 'clang'), '--target=bpf', '-O2', '-g', '-Wall', '-Wextra',
            '-Werror', '-isystem', '/usr/include' / multiarch, '-c', '@INPUT@', '-o', '@OUTPUT@'])

embedded_xdp_object = custom_target('embed.o',
  input: ['xdp/embed.S', xdp_object],
  output: 'embed.o',
  command: [compiler.cmd_array(), '-Wa,-I@OUTDIR@', '-c', '@INPUT0@', '-o', '@OUTPUT@'])

dataplane_headers = include_directories('.')

dataplane_library = static_library('dataplane',
  files(
    'cpu/compiled_for.cpp',
    'cpu/large_array.cpp',
    'dataplane.cpp',
    'inspection/rehearsal.cpp',
    'inspection/watches.cpp',
    'outlet.cpp',
    'pipeline/affinity.cpp',
    'pipeline/checksum.cpp',
    'pipeline/dissect.cpp',
    'pipeline/endpoint.cpp',
    'pipeline/fragments.cpp',
    'pipeline/icmp.cpp',
    'pipeline/instance_cursors.cpp',
    'pipeline/layers.cpp',
    'pipeline/notes.cpp',
    'pipeline/parse.cpp',
    'pipeline/pipeline.cpp',
    'pipeline/policy_cursors.cpp',
    'pipeline/reassembler.cpp',
    'pipeline/rewrite.cpp',
    'pipeline/waiting_room.cpp',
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
    'replay/capture_file.cpp',
    'replay/replay.cpp',
    'tables/counters.cpp',
    'tables/edition.cpp',
    'tables/notice_board.cpp',
    'tables/prefix_table.cpp',
    'tables/reclaimer.cpp',
    'tables/tables.cpp',
    'worker.cpp',
  ),
  embedded_xdp_object,
  # DPDK's flags tune for one old CPU, whose bit scan is slow on others.
  cpp_args: ['-mtune=generic', '-fopenmp-simd'],
  pic: false,
  include_directories: [shared_headers, dataplane_headers],
  dependencies: [dpdk, dependency('libbpf', version: '>= 1.0'), dependency('libpcap')])

dataplane = declare_dependency(
  link_with: dataplane_library,
  include_directories: [shared_headers, dataplane_headers],
  dependencies: dpdk)

support_headers = include_directories('..')

support = declare_dependency(
  link_with: static_library('support', 'packets.cpp', 'probe_rig.cpp', 'rig.cpp',
    include_directories: support_headers,
    dependencies: [control, dataplane]),
  include_directories: support_headers,
  dependencies: [control, dataplane])

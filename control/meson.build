foreach header : ['asio.hpp', 'tl/expected.hpp']
  compiler.has_header(header, required: true)
endforeach

control_headers = include_directories('.')
control_interface = [
  dependency('absl_btree'), dependency('absl_inlined_vector'), dependency('absl_node_hash_map'),
  dependency('absl_time'), dependency('fmt'), dependency('nlohmann_json'), dependency('threads')]

control_sources = {
  'announce': [
    'announce', 'from_config', 'numbering'],
  'api': [
    'edit/metric_editor', 'edit/policy_editor',
    'prometheus/exporter', 'prometheus/scrape',
    'rpc/control_socket', 'rpc/json_text', 'rpc/rpc',
    'show/event_stream', 'show/inspection_methods', 'show/queries', 'show/show_methods',
    'show/view_bgp', 'show/view_flows', 'show/view_packet_trace', 'show/view_policies', 'show/view_probes',
    'show/view_routes', 'show/view_services', 'show/view_sids', 'show/view_status',
    'show/view_timeline'],
  # The formatter in text.hpp has to come before any use of fmt.
  'base': [
    'text', 'time_text', 'event_loop', 'log', 'stream', 'command_line'],
  'bgp': [
    'export/adj_rib_out', 'export/catch_up', 'export/export_table', 'export/remaining_windows',
    'family/advertisement', 'family/cats_resource', 'family/handler', 'family/nlri',
    'family/service_route', 'family/sr_policy', 'family/unicast',
    'rib/importer', 'rib/rib', 'rib/stale_routes',
    'route/best_path',
    'session/peer', 'session/protection', 'session/sender', 'session/session', 'session/speaker',
    'update/update', 'update/update_writer',
    'wire/attributes', 'wire/cs_id_tlv', 'wire/edge_metadata', 'wire/message', 'wire/open',
    'wire/prefix_sid', 'wire/rules', 'wire/schedule_tlv', 'wire/segment_list_tlv',
    'wire/sr_policy_tlv'],
  'cats': [
    'instances', 'path_delay', 'service_builder', 'service_compiler', 'service_table', 'weighting'],
  'cli': [
    'chart', 'chart_svg', 'chart_text', 'client', 'commands', 'follow', 'options', 'pcapng',
    'render', 'render_packet_trace', 'render_policies', 'render_services', 'table', 'terminal'],
  'compile': [
    'compiler',
    'fib/classifier_builder', 'fib/flow_compiler', 'fib/path_list_compiler', 'fib/path_mtus',
    'fib/route_compiler', 'fib/steering_compiler', 'fib/vrf_compiler',
    'policy/binding_sids', 'policy/policy_compiler', 'policy/probe_compiler',
    'policy/timeline_builder',
    'publish/guarded_table', 'publish/slot_lease',
    'sid/sid_compiler',
    'underlay/adjacency_compiler', 'underlay/error_source_compiler'],
  'config': [
    'reader/document', 'reader/encoding', 'reader/file', 'reader/section', 'reader/values',
    'apply', 'config', 'difference', 'files', 'read_bgp', 'read_cats', 'read_dataplane',
    'read_handover', 'read_headend', 'read_metrics', 'read_policies', 'read_shared_keys',
    'read_steering'],
  'daemon': [
    'bgp_receiver', 'control_plane', 'gateway_monitor', 'options', 'privileges', 'probe_monitor',
    'reconfigure', 'reloader', 'stored_paths', 'worker_monitor'],
  'kernel': [
    'clock_monitor', 'mirror', 'neighbor_mirror', 'netlink', 'nexthop_objects', 'route_message'],
  'model': [
    'flow_steering', 'headend', 'kernel_rib', 'metadata', 'metrics', 'policy', 'policy_rib',
    'schedule', 'shared_values', 'steering'],
  'predict': [
    'forecast', 'offline', 'state_chart', 'status', 'switch_monitor', 'window_search'],
  'store': [
    'database', 'records', 'state_file', 'state_store'],
}
control_libraries = [
  dependency('CLI11'), dependency('libcap'), dependency('libmnl'),
  dependency('prometheus-cpp-core'), dependency('spdlog'), dependency('sqlite3'),
  dependency('tomlplusplus')]

# Most of the build's time goes into the libraries' templates. Compiling a folder as one unit makes
# each only once, at the price that two of its files cannot define the same private name.
control_parts = []
foreach folder, names : control_sources
  sources = []
  foreach name : names
    sources += folder / name + '.cpp'
  endforeach
  part = static_library(folder, sources,
    cpp_args: '-DHEADWAY_VERSION="@0@"'.format(meson.project_version()),
    override_options: as_one_unit,
    pic: false,
    include_directories: [shared_headers, control_headers],
    dependencies: control_interface + control_libraries)
  if folder == 'cli'
    cli_part = part
  else
    control_parts += part
  endif
endforeach

control = declare_dependency(
  link_with: control_parts,
  include_directories: [shared_headers, control_headers],
  dependencies: control_interface)
cli = declare_dependency(link_with: cli_part, dependencies: control)

foreach header : ['asio.hpp', 'tl/expected.hpp']
  compiler.has_header(header, required: true)
endforeach

control_headers = include_directories('.')
control_interface = [
  dependency('absl_btree'), dependency('absl_node_hash_map'), dependency('fmt'),
  dependency('nlohmann_json'), dependency('threads')]

control_sources = {
  'api': [
    'control_socket', 'events', 'inspection_methods', 'json_text', 'queries', 'rpc', 'show_methods',
    'view_bgp', 'view_flows', 'view_journey', 'view_policies', 'view_routes', 'view_services',
    'view_sids', 'view_status', 'view_timeline'],
  # The formatter in text.hpp has to come before any use of fmt.
  'base': [
    'text', 'time_text', 'event_loop', 'log', 'stream'],
  'bgp': [
    'advertisement', 'announcer', 'attributes', 'best_path', 'cs_id_tlv', 'decision',
    'edge_metadata', 'importer', 'message', 'nlri', 'open', 'peer', 'prefix_sid', 'protection',
    'retention', 'rib', 'schedule_tlv', 'segment_list_tlv', 'session', 'speaker', 'sr_policy_tlv',
    'update'],
  'cats': [
    'instances', 'metadata', 'metrics', 'rater', 'shared_values'],
  'cli': [
    'announce', 'chart', 'chart_svg', 'chart_text', 'client', 'commands', 'follow', 'options',
    'pcapng', 'render', 'render_journey', 'render_policies', 'render_services', 'table',
    'terminal'],
  'compile': [
    'binding_sids', 'chain_compiler', 'classifier_builder', 'compiler', 'error_source_compiler',
    'flow_compiler', 'forecast', 'guarded_table', 'next_hop_compiler', 'outlook', 'path_mtus',
    'policy_compiler', 'route_compiler', 'service_builder', 'service_compiler', 'service_table',
    'sid_compiler', 'slot_lease', 'steering_compiler', 'switch_watch', 'timeline_builder'],
  'config': [
    'config', 'difference', 'document', 'encoding', 'read_bgp', 'read_cats', 'read_dataplane',
    'read_headend', 'read_metrics', 'read_policies', 'read_steering', 'section', 'values'],
  'daemon': [
    'bgp_receiver', 'control_plane', 'metric_editor', 'offline', 'policy_editor', 'populate',
    'privileges', 'reconfigure', 'reloader', 'worker_watch'],
  'kernel': [
    'clock_watch', 'mirror', 'neighbor_mirror', 'netlink', 'network', 'nexthop_objects',
    'route_message'],
  'monitor': [
    'exporter', 'scrape'],
  'policy': [
    'flow_steering', 'headend', 'model', 'steering', 'store'],
  'schedule': [
    'schedule'],
  'store': [
    'database', 'records', 'state_file', 'state_store'],
}
control_libraries = [
  dependency('CLI11'), dependency('libmnl'), dependency('prometheus-cpp-core'), dependency('spdlog'),
  dependency('sqlite3'), dependency('tomlplusplus')]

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

server_sources = files(
  'access.cpp',
  'applied.cpp',
  'client.cpp',
  'config/channel.cpp',
  'config/config.cpp',
  'config/document.cpp',
  'config/files.cpp',
  'config/listen.cpp',
  'config/statements.cpp',
  'connection.cpp',
  'listener.cpp',
  'lobby.cpp',
  'main.cpp',
  'realtime.cpp',
  'reception.cpp',
  'reports.cpp',
  'safe.cpp',
  'server.cpp',
  'systemd.cpp',
  'table/channel.cpp',
  'table/input.cpp',
  'table/output.cpp',
  'table/retirement.cpp',
  'table/table.cpp',
  'tls.cpp',
)
# A library, since a test walks it.
output_state = declare_dependency(
  link_with: static_library('output_state', 'table/output_state.cpp', include_directories: root),
)
server_needs = [hal, output_state, dependency('libsystemd'), dependency('openssl'), dependency('tomlplusplus')]

ctl_sources = files(
  'config/files.cpp',
  'ctl/catalog.cpp',
  'ctl/control.cpp',
  'ctl/get.cpp',
  'ctl/list.cpp',
  'ctl/main.cpp',
  'ctl/monitor.cpp',
  'ctl/record.cpp',
  'ctl/remote.cpp',
  'ctl/scan.cpp',
  'ctl/set.cpp',
  'ctl/status.cpp',
  'ctl/stream.cpp',
  'ctl/target.cpp',
  'ctl/vcd.cpp',
  'ctl/watch.cpp',
)
ctl_needs = [hal, dependency('CLI11'), dependency('nlohmann_json'), dependency('openssl')]

server_sources = files(
  'applied.cpp',
  'client.cpp',
  'config/channel.cpp',
  'config/config.cpp',
  'config/document.cpp',
  'config/listen.cpp',
  'config/statements.cpp',
  'connection.cpp',
  'listener.cpp',
  'main.cpp',
  'reception.cpp',
  'reports.cpp',
  'safe.cpp',
  'server.cpp',
  'table/channel.cpp',
  'table/input.cpp',
  'table/output.cpp',
  'table/retirement.cpp',
  'table/table.cpp',
)
server_needs = [hal, dependency('tomlplusplus')]

ctl_sources = files(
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
  'ctl/target.cpp',
)
ctl_needs = [hal, dependency('CLI11'), dependency('nlohmann_json')]

server_sources = files(
  'client.cpp',
  'config/channel.cpp',
  'config/config.cpp',
  'config/document.cpp',
  'config/statements.cpp',
  'connection.cpp',
  'listener.cpp',
  'main.cpp',
  'reports.cpp',
  'server.cpp',
  'table/channel.cpp',
  'table/input.cpp',
  'table/output.cpp',
  'table/table.cpp',
)
server_needs = [hal, dependency('tomlplusplus')]

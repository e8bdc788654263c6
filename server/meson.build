server_sources = files(
  'config/channel.cpp',
  'config/config.cpp',
  'config/document.cpp',
  'config/listen.cpp',
  'config/statements.cpp',
  'main.cpp',
  'net/access.cpp',
  'net/connection.cpp',
  'net/listener.cpp',
  'net/tls.cpp',
  'server.cpp',
  'service/realtime.cpp',
  'service/safe.cpp',
  'service/saved_config.cpp',
  'service/systemd.cpp',
  'table/channel.cpp',
  'table/input.cpp',
  'table/output.cpp',
  'table/shutoff.cpp',
  'table/table.cpp',
  'vaio/client.cpp',
  'vaio/frontend.cpp',
  'vaio/login_queue.cpp',
  'vaio/reports.cpp',
)
# A library, since a test walks it.
output_state = declare_dependency(
  link_with: static_library('output_state', 'table/output_state.cpp', include_directories: root),
)
server_needs = [hal, output_state, dependency('libsystemd'), dependency('openssl'), dependency('tomlplusplus')]

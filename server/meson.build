server_sources = files(
  'config/channel.cpp',
  'config/config.cpp',
  'config/document.cpp',
  'config/line.cpp',
  'config/listen.cpp',
  'config/statements.cpp',
  'config/track_device.cpp',
  'main.cpp',
  'net/access.cpp',
  'net/connection.cpp',
  'net/handshaker.cpp',
  'net/listener.cpp',
  'server.cpp',
  'service/realtime.cpp',
  'service/safe.cpp',
  'service/saved_config.cpp',
  'service/systemd.cpp',
  'table/channel.cpp',
  'table/input.cpp',
  'table/interlock.cpp',
  'table/output.cpp',
  'table/output_line.cpp',
  'table/shutoff.cpp',
  'table/table.cpp',
  'table/track.cpp',
  'vaio/broadcast.cpp',
  'vaio/client.cpp',
  'vaio/client_commands.cpp',
  'vaio/frontend.cpp',
  'vaio/login_queue.cpp',
  'vaio/reports.cpp',
)
# Tests walk these too.
state_sources = files('table/belt.cpp', 'table/output_state.cpp')
server_sources += state_sources
server_needs = [hal, dependency('libsystemd'), dependency('tomlplusplus')]

# A write passes through many of these files, and is quicker where they are optimised as one.
is_optimised = get_option('optimization') in ['2', '3'] and meson.get_compiler('cpp').get_id() == 'gcc'
server_flags = is_optimised ? ['-flto=auto'] : []

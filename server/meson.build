subdir('blocks')
server_sources = block_sources + files(
  'config/channel.cpp',
  'config/channel_index.cpp',
  'config/config.cpp',
  'config/document.cpp',
  'config/interlock.cpp',
  'config/listen.cpp',
  'config/statements.cpp',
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
  'table/block_runner.cpp',
  'table/blocks.cpp',
  'table/channel.cpp',
  'table/event_stream.cpp',
  'table/input.cpp',
  'table/interlock.cpp',
  'table/output.cpp',
  'table/output_state.cpp',
  'table/shutoff.cpp',
  'table/store.cpp',
  'table/table.cpp',
  'vaio/broadcast.cpp',
  'vaio/client.cpp',
  'vaio/commands.cpp',
  'vaio/feed.cpp',
  'vaio/frontend.cpp',
  'vaio/login_queue.cpp',
  'vaio/reports.cpp',
)
server_needs = [hal, dependency('libsystemd'), dependency('tomlplusplus')]

# A write passes through many of these files, and is quicker where they are optimised as one.
is_optimised = get_option('optimization') in ['2', '3'] and meson.get_compiler('cpp').get_id() == 'gcc'
server_flags = is_optimised ? ['-flto=auto'] : []

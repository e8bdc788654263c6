client_sources = files(
  'lib/catalog.cpp',
  'lib/mirror.cpp',
  'lib/notice.cpp',
  'lib/record.cpp',
  'lib/remote.cpp',
  'lib/service.cpp',
  'lib/session.cpp',
  'lib/snapshot.cpp',
  'lib/stream.cpp',
)
client_needs = [hal_io, dependency('nlohmann_json')]
client = declare_dependency(
  link_with: static_library(
    'client',
    client_sources,
    cpp_pch: '../hal/pch/standard.h',
    dependencies: client_needs,
  ),
  dependencies: client_needs,
)

ctl_sources = files(
  'ctl/control.cpp',
  'ctl/get.cpp',
  'ctl/list.cpp',
  'ctl/main.cpp',
  'ctl/monitor.cpp',
  'ctl/print.cpp',
  'ctl/scan.cpp',
  'ctl/set.cpp',
  'ctl/status.cpp',
  'ctl/target.cpp',
  'ctl/vcd.cpp',
  'ctl/watch.cpp',
)
# The verbs scan and control use the drivers.
ctl_needs = [client, hal, dependency('CLI11')]

page = custom_target(
  input: files(
    'web/page/app.js',
    'web/page/channel.js',
    'web/page/dom.js',
    'web/page/export.js',
    'web/page/icon.svg',
    'web/page/index.html',
    'web/page/link.js',
    'web/page/list.js',
    'web/page/plot.js',
    'web/page/row.js',
    'web/page/scope.js',
    'web/page/style.css',
  ),
  output: 'page.cpp',
  command: [find_program('../tools/embed'), '@INPUT@'],
  capture: true,
)
web_sources = files(
  'web/api.cpp',
  'web/feed.cpp',
  'web/http.cpp',
  'web/main.cpp',
  'web/metrics.cpp',
  'web/request_guard.cpp',
) + page
web_needs = [client, dependency('boost')]

mqtt_sources = files(
  'mqtt/bridge.cpp',
  'mqtt/broker.cpp',
  'mqtt/commands.cpp',
  'mqtt/discovery.cpp',
  'mqtt/main.cpp',
  'mqtt/topics.cpp',
)
mqtt_needs = [client, dependency('libmosquitto')]

client_sources = files(
  'lib/catalog.cpp',
  'lib/notice.cpp',
  'lib/record.cpp',
  'lib/remote.cpp',
  'lib/stream.cpp',
)
client_needs = [hal, dependency('nlohmann_json'), dependency('openssl')]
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
ctl_needs = [client, dependency('CLI11')]

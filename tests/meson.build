# Tests are not optimised, even with a package's flags: that halves the time to build them.
quick = ['-O0', '-U_FORTIFY_SOURCE']
boost_test = dependency('boost', modules: 'unit_test_framework')

# Every source file in these folders is a test program: hal/io/loop.cpp is build/tests/hal-io-loop.
folders = ['proto', 'hal', 'server', 'client', 'board', 'package']
program_sources = run_command('find', folders, '-name', '*.cpp', check: true).stdout().split()
support_sources = run_command('find', 'support', '-name', '*.cpp', check: true).stdout().split()

# The tests walk these parts of the server without a daemon.
state_sources = files(
  '../server/blocks/track/belt.cpp',
  '../server/blocks/track/layout.cpp',
  '../server/blocks/track/odometer.cpp',
  '../server/blocks/track/trigger.cpp',
  '../server/table/event_stream.cpp',
  '../server/table/output_state.cpp',
)

# One target compiles them all, so that they share a precompiled header.
objects = static_library(
  'objects',
  program_sources + support_sources + state_sources,
  cpp_args: quick + ['-DSOURCE_DIR="@0@"'.format(meson.project_source_root())],
  cpp_pch: 'pch/tests.h',
  dependencies: [hal, boost_test],
  build_by_default: false,
)
support = static_library('support', objects: objects.extract_objects(support_sources, state_sources))

board_tests = []
foreach source : program_sources
  name = fs.replace_suffix(source, '').replace('/', '-')
  on_host = source.split('/')[0] not in ['board', 'package']
  program = executable(
    name,
    objects: objects.extract_objects(source),
    link_with: support,
    link_language: 'cpp',
    dependencies: [hal, boost_test],
    build_by_default: on_host,
  )
  if on_host
    test(name, program, depends: programs, timeout: 600)
  elif source.startswith('board/')
    board_tests += program
  endif
endforeach
alias_target('board-tests', programs, board_tests)

subdir('bench')
subdir('fuzz')

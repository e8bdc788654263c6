# Tests are not optimised: that halves the time to build them.
quick = ['optimization=0', 'debug=false']
boost_test = declare_dependency(
  dependencies: dependency('boost', modules: 'unit_test_framework'),
  compile_args: '-DBOOST_TEST_DYN_LINK',
)
support = static_library(
  'support',
  run_command('find', 'support', '-name', '*.cpp', check: true).stdout().split(),
  cpp_args: '-DSOURCE_DIR="@0@"'.format(meson.project_source_root()),
  dependencies: [hal, boost_test],
  override_options: quick,
)

# Every source file in these folders is a test program: hal/bus.cpp is build/tests/hal-bus.
board_tests = []
folders = ['proto', 'hal', 'server', 'board']
foreach source : run_command('find', folders, '-name', '*.cpp', check: false).stdout().split()
  name = fs.replace_suffix(source, '').replace('/', '-')
  on_board = source.startswith('board/')
  program = executable(
    name,
    source,
    link_with: support,
    dependencies: [hal, boost_test],
    override_options: quick,
    build_by_default: not on_board,
  )
  if on_board
    board_tests += program
  else
    test(name, program, depends: programs, timeout: 300)
  endif
endforeach
alias_target('board-tests', programs, board_tests)

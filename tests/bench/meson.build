# Unlike the tests, these are optimised.
floor = executable('floor', 'floor.cpp', build_by_default: false)
bench = executable(
  'bench',
  files('latency.cpp', 'buses.cpp', 'footprint.cpp'),
  link_with: support,
  dependencies: [hal, boost_test],
  build_by_default: false,
)
alias_target('benchmarks', vaiod, floor, bench)

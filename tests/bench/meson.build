floor = executable('floor', 'floor.cpp', dependencies: hal, build_by_default: false)
sources = ['latency.cpp', 'load.cpp', 'tracks.cpp', 'buses.cpp', 'door.cpp', 'footprint.cpp']
benches = []
# Unlike the tests, these are optimised.
foreach name, files : {'bench': sources + 'scaling.cpp', 'host': 'fleet.cpp'}
  benches += executable(
    name,
    files,
    link_with: support,
    dependencies: [hal, boost_test],
    build_by_default: false,
  )
endforeach
alias_target('benchmarks', vaiod, web, mqtt, floor, benches)

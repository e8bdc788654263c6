# Only ./dev fuzz links these, with clang. Every build knows them, so that lint can check them.
config_sources = block_sources
foreach source : server_sources
  if fs.name(fs.parent(source)) == 'config'
    config_sources += source
  endif
endforeach

fuzz_targets = {
  'can': {'dependencies': proto},
  'config': {'dependencies': server_needs, 'objects': vaiod.extract_objects(config_sources)},
  'dio': {'dependencies': proto},
  'iio': {'dependencies': proto},
  'modbus': {'dependencies': proto},
  'record': {'dependencies': client},
  'rio3': {'dependencies': proto},
  'rioc': {'dependencies': hal},
  'turag': {'dependencies': proto},
  'vaio': {'dependencies': hal},
}
fuzz_entry = static_library('entry', 'entry.cpp', include_directories: root, build_by_default: false)
foreach name, needs : fuzz_targets
  executable(
    name,
    name + '.cpp',
    kwargs: needs,
    link_whole: fuzz_entry,
    link_args: '-fsanitize=fuzzer',
    build_by_default: false,
  )
endforeach

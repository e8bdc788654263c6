proto_sources = files('text.cpp', 'vaio.cpp')
fs = import('fs')
foreach protocol : ['can', 'rioc', 'turag']
  if fs.is_dir(protocol)
    subdir(protocol)
  endif
endforeach

proto = declare_dependency(
  link_with: static_library('proto', proto_sources, include_directories: root),
  include_directories: root,
)

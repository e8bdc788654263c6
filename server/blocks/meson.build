# Each kind of block defines `extern const BlockKind NAME_block` in one of its sources.
blocks = {
  'track': [
    'track/belt.cpp',
    'track/keys.cpp',
    'track/lanes.cpp',
    'track/layout.cpp',
    'track/odometer.cpp',
    'track/track.cpp',
    'track/trigger.cpp',
  ],
}

block_sources = files('kinds.cpp')
block_list = ''
foreach name, sources : blocks
  block_sources += files(sources)
  block_list += 'EACH(@0@) '.format(name)
endforeach
configure_file(output: 'block_list.h', configuration: {'VAIOD_BLOCKS(EACH)': block_list})

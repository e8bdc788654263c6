hal_sources += files('device.cpp', 'keys.cpp', 'link_keys.cpp', 'node.cpp', 'point.cpp', 'scan.cpp')

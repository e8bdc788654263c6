hal_sources += files('device.cpp', 'keys.cpp', 'node.cpp', 'point.cpp', 'scan.cpp')

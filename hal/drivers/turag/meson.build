hal_sources += files('device.cpp', 'facts.cpp', 'line.cpp', 'roster.cpp', 'simple_io.cpp', 'tools.cpp')

proto_sources += files('frame.cpp', 'signal.cpp')

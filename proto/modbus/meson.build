proto_sources += files('frame.cpp')

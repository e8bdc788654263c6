proto_sources += files('packet.cpp')

proto_sources += files('record.cpp')

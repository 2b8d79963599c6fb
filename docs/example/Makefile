# The tutorial's list, with no CMake.
CXXFLAGS += -O2 $(shell pkg-config --cflags linstress)
LDLIBS += $(shell pkg-config --libs linstress)

lazy_list: lazy_list.cc

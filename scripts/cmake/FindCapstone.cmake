# Finds the Capstone disassembler, for which Debian has no CMake package.
# Defines Capstone::Capstone and Capstone_VERSION.

find_path(Capstone_INCLUDE_DIR capstone/capstone.h)
find_library(Capstone_LIBRARY capstone)
mark_as_advanced(Capstone_INCLUDE_DIR Capstone_LIBRARY)

if(Capstone_INCLUDE_DIR)
  file(STRINGS "${Capstone_INCLUDE_DIR}/capstone/capstone.h" Capstone_VERSION
    REGEX "^#define CS_API_(MAJOR|MINOR) ")
  list(TRANSFORM Capstone_VERSION REPLACE "[^0-9]" "")
  list(JOIN Capstone_VERSION . Capstone_VERSION)
endif()

include(FindPackageHandleStandardArgs)
find_package_handle_standard_args(Capstone
  REQUIRED_VARS Capstone_LIBRARY Capstone_INCLUDE_DIR VERSION_VAR Capstone_VERSION)

if(Capstone_FOUND AND NOT TARGET Capstone::Capstone)
  # It is linked by name, so that the linker takes the archive under -static.
  get_filename_component(_capstone_folder "${Capstone_LIBRARY}" DIRECTORY)
  add_library(Capstone::Capstone INTERFACE IMPORTED)
  set_target_properties(Capstone::Capstone PROPERTIES
    INTERFACE_INCLUDE_DIRECTORIES "${Capstone_INCLUDE_DIR}"
    INTERFACE_LINK_DIRECTORIES "${_capstone_folder}"
    INTERFACE_LINK_LIBRARIES -lcapstone)
endif()

# Finds elfutils' libdw, and the libelf that it reads files with.
# Defines Libdw::Libdw and Libdw_VERSION.

find_path(Libdw_INCLUDE_DIR elfutils/libdw.h)
find_library(Libdw_LIBRARY dw)
find_library(Libdw_ELF_LIBRARY elf)
mark_as_advanced(Libdw_INCLUDE_DIR Libdw_LIBRARY Libdw_ELF_LIBRARY)

if(EXISTS "${Libdw_INCLUDE_DIR}/elfutils/version.h")
  file(STRINGS "${Libdw_INCLUDE_DIR}/elfutils/version.h" Libdw_VERSION
    REGEX "^#define _ELFUTILS_VERSION[ \t]")
  string(REGEX REPLACE "[^0-9]+" "0." Libdw_VERSION "${Libdw_VERSION}")
endif()

include(FindPackageHandleStandardArgs)
find_package_handle_standard_args(Libdw
  REQUIRED_VARS Libdw_LIBRARY Libdw_ELF_LIBRARY Libdw_INCLUDE_DIR VERSION_VAR Libdw_VERSION)

if(Libdw_FOUND AND NOT TARGET Libdw::Libdw)
  # They are linked by name, so that the linker takes the archives under -static.
  # The archive of libelf needs zlib, and from 0.189 on it may need zstd.
  set(_libdw_libraries -ldw -lelf -lz)
  if(Libdw_VERSION VERSION_GREATER_EQUAL 0.189)
    find_library(Libdw_ZSTD_LIBRARY zstd)
    if(Libdw_ZSTD_LIBRARY)
      list(APPEND _libdw_libraries -lzstd)
    endif()
  endif()
  get_filename_component(_libdw_folder "${Libdw_LIBRARY}" DIRECTORY)
  add_library(Libdw::Libdw INTERFACE IMPORTED)
  set_target_properties(Libdw::Libdw PROPERTIES
    INTERFACE_INCLUDE_DIRECTORIES "${Libdw_INCLUDE_DIR}"
    INTERFACE_LINK_DIRECTORIES "${_libdw_folder}"
    INTERFACE_LINK_LIBRARIES "${_libdw_libraries}")
endif()

# The least versions that linstress works with, for its own build and for
# find_package(linstress). The README lists them too.

set(LINSTRESS_LEAST_CMAKE 3.25)
set(LINSTRESS_LEAST_GNU 11)
set(LINSTRESS_LEAST_Clang 14)
set(LINSTRESS_FIND_MODULES "${CMAKE_CURRENT_LIST_DIR}")

# Each sets LINSTRESS_UNMET to one sentence, unless it has one already.

macro(linstress_need_tools)
  set(_least "${LINSTRESS_LEAST_${CMAKE_CXX_COMPILER_ID}}")
  if(CMAKE_VERSION VERSION_LESS LINSTRESS_LEAST_CMAKE)
    set(LINSTRESS_UNMET
      "linstress needs CMake ${LINSTRESS_LEAST_CMAKE} or later, and this is ${CMAKE_VERSION}.")
  elseif(_least AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS _least)
    string(CONCAT LINSTRESS_UNMET "linstress needs C++20 from GCC ${LINSTRESS_LEAST_GNU} or "
      "Clang ${LINSTRESS_LEAST_Clang} or later, and this compiler is "
      "${CMAKE_CXX_COMPILER_ID} ${CMAKE_CXX_COMPILER_VERSION}.")
  elseif(CMAKE_CXX_COMPILER_LOADED)
    include(CheckCXXSymbolExists)
    check_cxx_symbol_exists(_LIBCPP_VERSION version LINSTRESS_HAS_LIBCXX)
    if(LINSTRESS_HAS_LIBCXX)
      set(LINSTRESS_UNMET "linstress models GNU's libstdc++ and not libc++, so use -stdlib=libstdc++.")
      # The next attempt may have other flags.
      unset(LINSTRESS_HAS_LIBCXX CACHE)
    endif()
  endif()
endmacro()

# find_package is not given the version, since Abseil and simdjson would then
# refuse to be any newer. Abseil between releases has none.
macro(linstress_need package least debian_package)
  if(NOT LINSTRESS_UNMET)
    find_package(${package} QUIET ${ARGN})
    set(_needs "linstress needs ${package} ${least} or later (${debian_package} on Debian)")
    if(NOT ${package}_FOUND)
      set(LINSTRESS_UNMET "${_needs}, and none was found.")
    elseif(${package}_VERSION AND ${package}_VERSION VERSION_LESS ${least})
      set(LINSTRESS_UNMET "${_needs}, and this is ${${package}_VERSION}.")
    endif()
  endif()
endmacro()

# What a program that links linstress needs, besides Abseil.
macro(linstress_need_basics)
  set(LINSTRESS_UNMET "")
  linstress_need_tools()
  linstress_need(simdjson 3.0 libsimdjson-dev CONFIG)
  linstress_need(ZLIB 1.2 zlib1g-dev MODULE)
  # It is a part of the C library, unless a separate one comes first in the paths.
  linstress_need(Iconv 1 libc6-dev MODULE)
  linstress_need(Boost 1.74 libboost-context-dev CONFIG COMPONENTS context)
  # The modules that find these two are beside this file.
  list(PREPEND CMAKE_MODULE_PATH "${LINSTRESS_FIND_MODULES}")
  linstress_need(Capstone 4.0 libcapstone-dev MODULE)
  linstress_need(Libdw 0.188 libdw-dev MODULE)
  list(POP_FRONT CMAKE_MODULE_PATH)
endmacro()

# Writes the compiler's options for builds that do not use CMake: those that
# `linstress cc` and `linstress c++` add, and the files of pkg-config. In them
# @HERE@ stands for the assembler's folder, so that an installed copy can be moved.

# Sets lists of words: `gcc` and `clang` to compile, `module` for whatever is
# linked, `harness` for a program too, and `entry` to take over that program's
# start. With no `folder`, our libraries are taken from where they are built.
macro(_linstress_list_options folder)
  foreach(name program interposed main subjects harness checker instrument)
    set(${name} "$<TARGET_FILE:linstress_${name}>")
    if(NOT "${folder}" STREQUAL "")
      set(${name} "${folder}/$<TARGET_FILE_NAME:linstress_${name}>")
    endif()
  endforeach()

  # Neither compiler is to link ThreadSanitizer. GCC is told by a file of specs.
  _linstress_compile_options(gcc GNU @HERE@)
  list(PREPEND gcc -specs=@HERE@/gcc.specs -fno-lto)
  _linstress_compile_options(clang Clang @HERE@)
  list(PREPEND clang -fsanitize=thread -fno-sanitize-link-runtime -fno-lto -Qunused-arguments)
  foreach(compiler gcc clang)
    string(REGEX REPLACE "SHELL:([^ ]*) " "\\1;" ${compiler} "${${compiler}}")
  endforeach()

  linstress_linked_files(others linstress_main)
  get_target_property(hooks linstress_harness INTERFACE_LINK_OPTIONS)
  list(FILTER hooks INCLUDE REGEX "^LINKER:")
  list(TRANSFORM hooks REPLACE "^LINKER:" "-Wl,")
  set(entry -Wl,--whole-archive ${program} ${interposed} -Wl,--no-whole-archive)
  set(harness ${main} ${subjects} ${harness} ${checker} ${hooks}
    -Wl,--push-state,--as-needed,--start-group ${others} -Wl,--end-group,--pop-state)

  linstress_linked_files(wrapping linstress_instrument)
  set(module ${instrument} -Wl,--push-state,--as-needed ${wrapping} -lstdc++ -lm -Wl,--pop-state)
endmacro()

# Each line of the file has a use and one word.
function(linstress_write_compiler_options file)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "LIBRARIES" "INCLUDES")
  _linstress_list_options("${arg_LIBRARIES}")
  set(include ${arg_INCLUDES})
  set(program ${entry} ${harness})
  set(text "")
  foreach(use gcc clang include program module)
    foreach(word IN LISTS ${use})
      string(APPEND text "${use} ${word}\n")
    endforeach()
  endforeach()
  file(GENERATE OUTPUT "${file}" CONTENT "${text}")
endfunction()

# pkg-config drops a word that is repeated, and build systems sort libraries. So
# the words whose order matters are in response files, which have no path of ours.
function(_linstress_install_pkg_config)
  _linstress_list_options(@LIBRARIES@)
  set(folder "${CMAKE_CURRENT_BINARY_DIR}/installed")
  set(home "${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig")
  file(RELATIVE_PATH assembler "${home}" "${CMAKE_INSTALL_FULL_LIBEXECDIR}/linstress")
  file(RELATIVE_PATH headers "${home}" "${CMAKE_INSTALL_FULL_INCLUDEDIR}")
  set(link -llinstress_unless_static ${harness} ${module})
  list(TRANSFORM link REPLACE "^@LIBRARIES@/" "-l:")
  foreach(compiler gcc clang)
    set(paths ${${compiler}})
    list(FILTER paths INCLUDE REGEX @HERE@)
    list(FILTER ${compiler} EXCLUDE REGEX @HERE@)
    list(JOIN paths " " paths)
    string(REPLACE @HERE@ [[${assembler}]] paths "${paths}")
    file(GENERATE OUTPUT "${folder}/linstress-${compiler}.pc" CONTENT "\
assembler=\${pcfiledir}/${assembler}
includedir=\${pcfiledir}/${headers}
libdir=\${pcfiledir}/..

Name: linstress
Description: ${PROJECT_DESCRIPTION}
Version: ${PROJECT_VERSION}
Cflags: -g -I\${includedir} ${paths} @\${assembler}/${compiler}.flags
Libs: -L\${libdir} -Wl,-L,\${libdir} @\${assembler}/link.flags
")
    install(FILES "${folder}/linstress-${compiler}.pc" DESTINATION "${CMAKE_INSTALL_LIBDIR}/pkgconfig")
  endforeach()
  foreach(use gcc clang link)
    list(JOIN ${use} "\"\n\"" words)
    file(GENERATE OUTPUT "${folder}/${use}.flags" CONTENT "\"${words}\"\n")
    install(FILES "${folder}/${use}.flags" DESTINATION "${CMAKE_INSTALL_LIBEXECDIR}/linstress")
  endforeach()
  set(own gcc)
  if(CMAKE_CXX_COMPILER_ID STREQUAL "Clang")
    set(own clang)
  endif()
  install(FILES "${folder}/linstress-${own}.pc"
    DESTINATION "${CMAKE_INSTALL_LIBDIR}/pkgconfig" RENAME linstress.pc)
endfunction()

linstress_write_compiler_options("${CMAKE_CURRENT_BINARY_DIR}/assembler/options" INCLUDES
  "${PROJECT_SOURCE_DIR}/lib/include" "${PROJECT_SOURCE_DIR}/checker/include"
  "${PROJECT_SOURCE_DIR}/harness/include")
file(GENERATE OUTPUT "${CMAKE_CURRENT_BINARY_DIR}/assembler/gcc.specs"
  CONTENT "*cc1_options:\n+ -fsanitize=thread\n\n")

if(PROJECT_IS_TOP_LEVEL)
  include(GNUInstallDirs)
  set(home "${CMAKE_INSTALL_FULL_LIBEXECDIR}/linstress")
  file(RELATIVE_PATH libraries "${home}" "${CMAKE_INSTALL_FULL_LIBDIR}")
  file(RELATIVE_PATH headers "${home}" "${CMAKE_INSTALL_FULL_INCLUDEDIR}")
  linstress_write_compiler_options("${CMAKE_CURRENT_BINARY_DIR}/installed/options"
    LIBRARIES "@HERE@/${libraries}" INCLUDES "@HERE@/${headers}")
  install(FILES "${CMAKE_CURRENT_BINARY_DIR}/installed/options"
    "${CMAKE_CURRENT_BINARY_DIR}/assembler/gcc.specs" DESTINATION "${CMAKE_INSTALL_LIBEXECDIR}/linstress")
  install(TARGETS linstress_program)
  _linstress_install_pkg_config()
endif()

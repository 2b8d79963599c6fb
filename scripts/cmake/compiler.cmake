# Writes the options that `linstress cc` and `linstress c++` give the compiler.
# Each line has a use and one word. @HERE@ stands for the folder of the file, so
# that an installed copy can be moved.

# Appends to `list` what `target` links, but for this project's own libraries.
function(_linstress_other_libraries list target)
  get_target_property(items ${target} INTERFACE_LINK_LIBRARIES)
  foreach(item IN LISTS items)
    string(REGEX REPLACE "^\\$<LINK_ONLY:(.*)>$" "\\1" item "${item}")
    if(NOT item OR item MATCHES "^(\\$<|::@)" OR item IN_LIST seen)
      continue()
    endif()
    list(APPEND seen ${item})
    if(NOT TARGET ${item})
      string(REGEX REPLACE "^([^-/].*)$" "-l\\1" item "${item}")
      list(APPEND ${list} "${item}")
      continue()
    endif()
    get_target_property(type ${item} TYPE)
    get_target_property(imported ${item} IMPORTED)
    if(imported AND NOT type STREQUAL "INTERFACE_LIBRARY")
      list(APPEND ${list} "$<TARGET_LINKER_FILE:${item}>")
    endif()
    _linstress_other_libraries(${list} ${item})
  endforeach()
  set(seen ${seen} PARENT_SCOPE)
  set(${list} ${${list}} PARENT_SCOPE)
endfunction()

# With no LIBRARIES, ours are taken from where they are built.
function(linstress_write_compiler_options file)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "LIBRARIES" "INCLUDES")
  foreach(name program interposed main subjects harness checker instrument)
    set(${name} "$<TARGET_FILE:linstress_${name}>")
    if(arg_LIBRARIES)
      set(${name} "${arg_LIBRARIES}/$<TARGET_FILE_NAME:linstress_${name}>")
    endif()
  endforeach()

  # Neither compiler is to link ThreadSanitizer. GCC is told by a file of specs.
  _linstress_compile_options(gcc GNU @HERE@)
  list(PREPEND gcc -specs=@HERE@/gcc.specs -fno-lto)
  _linstress_compile_options(clang Clang @HERE@)
  list(PREPEND clang -fsanitize=thread -fno-sanitize-link-runtime -fno-lto -Qunused-arguments)

  set(seen "")
  set(others "")
  _linstress_other_libraries(others linstress_main)
  get_target_property(hooks linstress_harness INTERFACE_LINK_OPTIONS)
  list(FILTER hooks INCLUDE REGEX "^LINKER:")
  list(TRANSFORM hooks REPLACE "^LINKER:" "-Wl,")
  set(program -Wl,--whole-archive ${program} ${interposed} -Wl,--no-whole-archive
    ${main} ${subjects} ${harness} ${checker} ${hooks}
    -Wl,--push-state,--as-needed,--start-group ${others} -Wl,--end-group,--pop-state)

  set(seen "")
  set(wrapping "")
  _linstress_other_libraries(wrapping linstress_instrument)
  set(module ${instrument} -Wl,--push-state,--as-needed ${wrapping} -lstdc++ -lm -Wl,--pop-state)

  set(include ${arg_INCLUDES})
  set(text "")
  foreach(use gcc clang include program module)
    foreach(word IN LISTS ${use})
      string(REGEX REPLACE "^SHELL:([^ ]*) " "\\1\n${use} " word "${word}")
      string(APPEND text "${use} ${word}\n")
    endforeach()
  endforeach()
  file(GENERATE OUTPUT "${file}" CONTENT "${text}")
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
endif()

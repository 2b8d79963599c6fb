# `cmake --install`, the CMake package, and the .deb.

include(CMakePackageConfigHelpers)
include(GNUInstallDirs)

set(package_folder "${CMAKE_INSTALL_LIBDIR}/cmake/linstress")
get_property(libraries GLOBAL PROPERTY LINSTRESS_EXPORTED)
install(TARGETS linstress)
install(TARGETS ${libraries} EXPORT linstressTargets
  INCLUDES DESTINATION "${CMAKE_INSTALL_INCLUDEDIR}")
install(TARGETS linstress_assembler EXPORT linstressTargets
  DESTINATION "${CMAKE_INSTALL_LIBEXECDIR}/linstress")
get_property(scripts GLOBAL PROPERTY LINSTRESS_LINKER_SCRIPTS)
install(FILES ${scripts} TYPE LIB)
install(DIRECTORY lib/include/ checker/include/ harness/include/ TYPE INCLUDE)
install(DIRECTORY scenarios DESTINATION "${CMAKE_INSTALL_DATADIR}/linstress")
install(PROGRAMS scripts/nightly.sh DESTINATION "${CMAKE_INSTALL_DATADIR}/linstress")
install(DIRECTORY docs TYPE DOC)
install(FILES README.md TYPE DOC)
install(FILES scripts/completion.sh RENAME linstress
  DESTINATION "${CMAKE_INSTALL_DATADIR}/bash-completion/completions")
# The program writes its own manual page, so it must be able to run here.
if(NOT CMAKE_CROSSCOMPILING OR CMAKE_CROSSCOMPILING_EMULATOR)
  install(CODE "execute_process(
    COMMAND ${CMAKE_CROSSCOMPILING_EMULATOR} [[$<TARGET_FILE:linstress>]] --manual-page
    OUTPUT_FILE [[${PROJECT_BINARY_DIR}/linstress.1]] COMMAND_ERROR_IS_FATAL ANY)")
  install(FILES "${PROJECT_BINARY_DIR}/linstress.1" DESTINATION "${CMAKE_INSTALL_MANDIR}/man1")
endif()

install(EXPORT linstressTargets NAMESPACE linstress:: DESTINATION "${package_folder}")
# Every later release serves a program written against an earlier one.
write_basic_package_version_file(linstressConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES
  scripts/cmake/FindCapstone.cmake
  scripts/cmake/FindLibdw.cmake
  scripts/cmake/discover.cmake
  scripts/cmake/instrument.cmake
  scripts/cmake/linstressConfig.cmake
  scripts/cmake/list_tests.cmake
  scripts/cmake/requirements.cmake
  "${PROJECT_BINARY_DIR}/builtWith.cmake"
  "${PROJECT_BINARY_DIR}/linstressConfigVersion.cmake"
  DESTINATION "${package_folder}")

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "linstress maintainers")
set(CPACK_PACKAGE_DIRECTORY "${PROJECT_BINARY_DIR}")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS
  "libabsl-dev, libboost-context-dev, libcapstone-dev, libdw-dev, libsimdjson-dev, zlib1g-dev")
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "libgtest-dev")
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "gdb, parallel")
include(CPack)

# linstress_abseil is the Abseil that the libraries are built with. An installed
# copy names its files and not its targets, since a project that uses that copy
# may have another Abseil under the same names.

set(parts btree cleanup flat_hash_map flat_hash_set int128 node_hash_map statusor
  str_format strings time)
list(TRANSFORM parts PREPEND absl::)
add_library(linstress_abseil INTERFACE)
target_link_libraries(linstress_abseil INTERFACE ${parts})

if(PROJECT_IS_TOP_LEVEL)
  linstress_linked_files(files linstress_abseil)
  set(options ${files})
  list(FILTER options INCLUDE REGEX "^-")
  list(FILTER files EXCLUDE REGEX "^-")
  file(GENERATE OUTPUT "${PROJECT_BINARY_DIR}/builtWith.cmake" CONTENT
"set(LINSTRESS_ABSEIL_DIR [[${absl_DIR}]])
set(LINSTRESS_ABSEIL_FILES [[${files}]])
set(LINSTRESS_ABSEIL_OPTIONS [[${options}]])
set(LINSTRESS_ABSEIL_INCLUDES [[$<TARGET_PROPERTY:absl::config,INTERFACE_INCLUDE_DIRECTORIES>]])
")
endif()

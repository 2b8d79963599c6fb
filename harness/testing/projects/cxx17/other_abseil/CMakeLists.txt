# It stands in for an Abseil: it takes the names of the targets, and links nothing.
foreach(name base strings statusor time)
  add_library(absl_${name} INTERFACE)
  add_library(absl::${name} ALIAS absl_${name})
  target_compile_definitions(absl_${name} INTERFACE NO_REAL_ABSEIL)
endforeach()

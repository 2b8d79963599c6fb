# linstress_instrument(<target>): linstress sees every access and lock in the
# target's own sources, by its source line. `run` pauses there, and `explore`
# schedules them.

function(linstress_instrument target)
  get_target_property(type ${target} TYPE)
  if(type STREQUAL "INTERFACE_LIBRARY")
    message(FATAL_ERROR "linstress_instrument: ${target} has no sources; "
      "instrument the target that includes its headers")
  endif()

  if(NOT CMAKE_CXX_COMPILER_ID MATCHES "^(GNU|Clang)$")
    message(FATAL_ERROR "linstress_instrument needs GCC or Clang")
  endif()
  _linstress_compile_options(options ${CMAKE_CXX_COMPILER_ID} "$<TARGET_FILE_DIR:linstress::assembler>")
  # At compile time only, so that the compiler does not link ThreadSanitizer.
  target_compile_options(${target} PRIVATE "$<$<COMPILE_LANGUAGE:C,CXX>:-fsanitize=thread;-fno-lto;-g>")
  foreach(option IN LISTS options)
    target_compile_options(${target} PRIVATE "$<$<COMPILE_LANGUAGE:C,CXX>:${option}>")
  endforeach()
  add_dependencies(${target} linstress::assembler)
  # As properties, to go with either form of target_link_libraries.
  set_property(TARGET ${target} APPEND PROPERTY LINK_LIBRARIES linstress::instrument)
  if(type MATCHES "STATIC|OBJECT")
    set_property(TARGET ${target} APPEND PROPERTY INTERFACE_LINK_LIBRARIES linstress::instrument)
  endif()
  # Deferred, to see the options that are added after this call.
  cmake_language(EVAL CODE
    "cmake_language(DEFER CALL _linstress_refuse_sanitizers [[${target}]])")
  # It must come last too, and CMake would drop the same option as a duplicate.
  cmake_language(EVAL CODE "cmake_language(DEFER CALL target_compile_options [[${target}]]
    PRIVATE [[$<$<COMPILE_LANGUAGE:C,CXX>:SHELL:-fno-lto -fno-lto>]])")
endfunction()

# Sets `out` to the options that go with -fsanitize=thread, for GNU or Clang.
# `linstress cc` gives the same ones.
function(_linstress_compile_options out compiler assembler_folder)
  _linstress_hook_machine_code(hooks ${compiler} "${assembler_folder}")
  _linstress_restrain_optimizer(restraints ${compiler})
  list(PREPEND hooks "SHELL:-include linstress/internal/hide_sanitizer.h")
  if(compiler STREQUAL "GNU")
    list(PREPEND hooks -Wno-tsan)
  endif()
  set(${out} ${hooks} ${restraints} PARENT_SCOPE)
endfunction()

# Tells volatile accesses from others, and has our assembler add the hooks for
# inline assembly and for calls.
function(_linstress_hook_machine_code out compiler assembler_folder)
  if(compiler STREQUAL "GNU")
    set(options --param=tsan-distinguish-volatile=1)
  else()
    set(options "SHELL:-mllvm -tsan-distinguish-volatile")
  endif()
  if(CMAKE_SYSTEM_PROCESSOR MATCHES "^(x86_64|AMD64|amd64)$")
    execute_process(COMMAND "${CMAKE_CXX_COMPILER}" -print-prog-name=as
      OUTPUT_VARIABLE real OUTPUT_STRIP_TRAILING_WHITESPACE)
    # The digest keeps a compiler cache from serving what another version made.
    get_target_property(digest linstress::assembler LINSTRESS_DIGEST)
    list(APPEND options "-B${assembler_folder}/"
      "-Wa$<COMMA>--linstress-real=${real}$<COMMA>--linstress-digest=${digest}")
    if(compiler STREQUAL "Clang")
      list(APPEND options -fno-integrated-as)
    endif()
  endif()
  set(${out} ${options} PARENT_SCOPE)
endfunction()

# The hooks must tell of every access that the source has, and of no other.
function(_linstress_restrain_optimizer out compiler)
  if(compiler STREQUAL "GNU")
    # These passes load or store what the source might not.
    set(options -fno-hoist-adjacent-loads -fno-tree-loop-im)
    # This one passes a struct by value, and GCC has no hook for such a copy.
    list(APPEND options -fno-ipa-sra)
    # The rest keep calls of the C library from being expanded in place.
    list(APPEND options "SHELL:-include linstress/internal/builtins.h"
      -fno-optimize-strlen --param=builtin-string-cmp-inline-length=0)
    set(calls bcmp bcopy bzero memcmp memcpy memmove mempcpy memset snprintf sprintf stpcpy stpncpy
      strcat strcpy strncat strncpy vsnprintf vsprintf)
  else()
    # Nothing stops Clang from loading both sides of `flag ? a : b`. A race says
    # so if the recorded flags show that its code was optimized.
    set(options "SHELL:-mllvm -disable-licm-promotion" -grecord-command-line)
    # Its vectorizers make accesses that are too wide to get a hook.
    list(APPEND options -fno-vectorize -fno-slp-vectorize)
    set(calls strcmp strncmp)
  endif()
  list(TRANSFORM calls PREPEND -fno-builtin-)
  set(${out} ${options} ${calls} PARENT_SCOPE)
endfunction()

function(_linstress_refuse_sanitizers target)
  string(TOUPPER "${CMAKE_BUILD_TYPE}" config)
  get_target_property(compile ${target} COMPILE_OPTIONS)
  get_target_property(link ${target} LINK_OPTIONS)
  get_target_property(libraries ${target} LINK_LIBRARIES)
  string(REPLACE "-fsanitize=thread;-fno-lto" "" compile "${compile}")
  set(flags "${compile} ${link} ${libraries} ${CMAKE_CXX_FLAGS}"
    "${CMAKE_CXX_FLAGS_${config}} ${CMAKE_EXE_LINKER_FLAGS}")
  if(flags MATCHES "-fsanitize=[a-z,-]*(thread|address|memory|leak)")
    message(FATAL_ERROR "linstress_instrument(${target}) takes the place of "
      "ThreadSanitizer, and cannot be combined with ${CMAKE_MATCH_0}. Use one "
      "build for each.")
  endif()
endfunction()

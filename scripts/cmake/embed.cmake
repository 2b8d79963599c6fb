# Run by linstress_embed(): writes OUTPUT, a source file in which FUNCTION
# returns the text of FILES.

set(entries "")
set(count 0)
foreach(path IN LISTS FILES)
  get_filename_component(name "${path}" NAME)
  file(READ "${path}" text)
  string(APPEND entries "    {\"${name}\", R\"linstress(${text})linstress\"},\n")
  math(EXPR count "${count} + 1")
endforeach()

file(WRITE "${OUTPUT}" "#include \"checker/util/embedded.h\"

namespace linstress {
std::span<const EmbeddedFile> ${FUNCTION}() {
  static constexpr EmbeddedFile kFiles[${count}] = {
${entries}  };
  return kFiles;
}
}  // namespace linstress
")

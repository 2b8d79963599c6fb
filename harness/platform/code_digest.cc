#include "harness/platform/code_digest.h"

#include <elfutils/libdwelf.h>
#include <link.h>

#include <memory>
#include <span>
#include <string>
#include <vector>

#include "harness/platform/elf_file.h"
#include "harness/platform/symbols.h"
#include "harness/util/random.h"

namespace linstress {
namespace {

// Returns the linker's digest of the file, or else the whole of it.
std::span<const uint8_t> IdentityOf(const ElfFile& file) {
  const void* bytes = nullptr;
  size_t size = 0;
  if (const ssize_t length = dwelf_elf_gnu_build_id(file.elf(), &bytes);
      length > 0) {
    size = length;
  } else {
    bytes = elf_rawfile(file.elf(), &size);
  }
  return {static_cast<const uint8_t*>(bytes), size};
}

}  // namespace

uint64_t DigestOfLoadedCode() {
  std::vector<std::string> paths = {"/proc/self/exe"};
  dl_iterate_phdr(
      [](dl_phdr_info* module, size_t /*size*/, void* found) {
        if (!IsStandardModule(module->dlpi_name))
          static_cast<std::vector<std::string>*>(found)->emplace_back(
              module->dlpi_name);
        return 0;
      },
      &paths);
  uint64_t digest = 0;
  for (const std::string& path : paths) {
    const std::unique_ptr<ElfFile> file = ElfFile::Open(path);
    if (file == nullptr) continue;
    for (const uint8_t byte : IdentityOf(*file)) digest = SubSeed(digest, byte);
  }
  return digest;
}

}  // namespace linstress

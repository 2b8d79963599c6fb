// A program, a shared library or a separate debug file on disk.
//
// Thread safety: only one thread may use an ElfFile at a time.

#ifndef LINSTRESS_HARNESS_PLATFORM_ELF_FILE_H_
#define LINSTRESS_HARNESS_PLATFORM_ELF_FILE_H_

#include <libelf.h>

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "harness/platform/address_ranges.h"

namespace linstress {

class ElfFile {
 public:
  // Returns null if there is no ELF file at `path`. The file is mapped and then
  // closed, so a forked child can go on reading it.
  static std::unique_ptr<ElfFile> Open(const std::string& path);

  ElfFile(const ElfFile&) = delete;
  ElfFile& operator=(const ElfFile&) = delete;
  ~ElfFile() { elf_end(elf_); }

  Elf* elf() const { return elf_; }

  bool HasSection(std::string_view name) const;

  // Returns the file that this one's debug information was moved to, or null.
  // It looks where gdb does, but only on this machine.
  std::unique_ptr<ElfFile> OpenDebugFile() const;

  // Returns the mangled names of the functions and variables in the table of
  // the given type, SHT_SYMTAB or SHT_DYNSYM. They live as long as the file.
  AddressRanges<const char*> ReadSymbols(uint32_t table_type) const;

 private:
  ElfFile(Elf* elf, std::string path) : elf_(elf), path_(std::move(path)) {}

  Elf* const elf_;
  const std::string path_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_PLATFORM_ELF_FILE_H_

#include "harness/platform/elf_file.h"

#include <elfutils/libdwelf.h>
#include <fcntl.h>
#include <gelf.h>
#include <unistd.h>
#include <zlib.h>

#include <filesystem>

#include "absl/strings/escaping.h"
#include "absl/strings/str_cat.h"

namespace linstress {
namespace {

constexpr const char* kDebugFolder = "/usr/lib/debug";

uint32_t ChecksumOf(const ElfFile& file) {
  size_t size = 0;
  const char* bytes = elf_rawfile(file.elf(), &size);
  return crc32_z(0, reinterpret_cast<const Bytef*>(bytes), size);
}

}  // namespace

std::unique_ptr<ElfFile> ElfFile::Open(const std::string& path) {
  elf_version(EV_CURRENT);
  const int descriptor = open(path.c_str(), O_RDONLY | O_CLOEXEC);
  if (descriptor < 0) return nullptr;
  Elf* elf = elf_begin(descriptor, ELF_C_READ_MMAP, nullptr);
  const bool usable =
      elf_kind(elf) == ELF_K_ELF && elf_cntl(elf, ELF_C_FDREAD) == 0;
  close(descriptor);
  std::unique_ptr<ElfFile> file(new ElfFile(elf, path));
  return usable ? std::move(file) : nullptr;
}

bool ElfFile::HasSection(std::string_view name) const {
  size_t names = 0;
  if (elf_getshdrstrndx(elf_, &names) != 0) return false;
  for (Elf_Scn* section = elf_nextscn(elf_, nullptr); section != nullptr;
       section = elf_nextscn(elf_, section)) {
    GElf_Shdr header{};
    const char* const found = gelf_getshdr(section, &header) != nullptr
                                  ? elf_strptr(elf_, names, header.sh_name)
                                  : nullptr;
    if (found != nullptr && found == name) return true;
  }
  return false;
}

std::unique_ptr<ElfFile> ElfFile::OpenDebugFile() const {
  const void* id = nullptr;
  if (const ssize_t size = dwelf_elf_gnu_build_id(elf_, &id); size > 1) {
    const std::string hex = absl::BytesToHexString(
        {static_cast<const char*>(id), static_cast<size_t>(size)});
    if (auto file =
            Open(absl::StrCat(kDebugFolder, "/.build-id/", hex.substr(0, 2),
                              "/", hex.substr(2), ".debug")))
      return file;
  }
  GElf_Word checksum = 0;
  const char* name = dwelf_elf_gnu_debuglink(elf_, &checksum);
  if (name == nullptr) return nullptr;
  std::error_code error;
  const std::string home =
      std::filesystem::canonical(path_, error).parent_path();
  for (const std::string& folder :
       {home, home + "/.debug", kDebugFolder + home}) {
    auto file = Open(absl::StrCat(folder, "/", name));
    if (file != nullptr && ChecksumOf(*file) == checksum) return file;
  }
  return nullptr;
}

AddressRanges<const char*> ElfFile::ReadSymbols(uint32_t table_type) const {
  std::vector<AddressRanges<const char*>::Range> symbols;
  for (Elf_Scn* section = elf_nextscn(elf_, nullptr); section != nullptr;
       section = elf_nextscn(elf_, section)) {
    GElf_Shdr header;
    if (gelf_getshdr(section, &header) == nullptr ||
        header.sh_type != table_type)
      continue;
    Elf_Data* table = elf_getdata(section, nullptr);
    GElf_Sym symbol;
    for (int i = 0; gelf_getsym(table, i, &symbol) != nullptr; ++i) {
      const int type = GELF_ST_TYPE(symbol.st_info);
      if ((type != STT_FUNC && type != STT_OBJECT) ||
          symbol.st_shndx == SHN_UNDEF || symbol.st_size == 0)
        continue;
      symbols.push_back({symbol.st_value, symbol.st_value + symbol.st_size,
                         elf_strptr(elf_, header.sh_link, symbol.st_name)});
    }
  }
  return AddressRanges<const char*>(std::move(symbols));
}

}  // namespace linstress

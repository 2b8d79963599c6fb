#include "harness/platform/roots.h"

#include <dlfcn.h>
#include <link.h>
#include <sys/uio.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdint>
#include <cstring>
#include <utility>

namespace linstress {
namespace {

// dl_iterate_phdr would be simpler, but its lock stays held in a forked child.
link_map* FirstModule() {
  static link_map* const program = [] {
    link_map* first = nullptr;
    dlinfo(dlopen(nullptr, RTLD_NOW), RTLD_DI_LINKMAP, &first);
    return first;
  }();
  return program;
}

std::vector<link_map*> LoadedModules() {
  std::vector<link_map*> modules;
  for (link_map* module = FirstModule(); module != nullptr;
       module = module->l_next)
    modules.push_back(module);
  return modules;
}

std::span<const ElfW(Phdr)> SegmentsOf(const link_map& module) {
  Dl_info info{};
  if (dladdr(module.l_ld, &info) == 0) return {};
  const auto* const base = static_cast<const char*>(info.dli_fbase);
  const auto& header = *reinterpret_cast<const ElfW(Ehdr)*>(base);
  return {reinterpret_cast<const ElfW(Phdr)*>(base + header.e_phoff),
          header.e_phnum};
}

// Adds the blocks that are at the same distance from every thread's handle, and
// returns whether all are.
bool FindVariableBlocks(std::vector<VariableBlock>& blocks) {
  // What is farther away was allocated for a library that was loaded later.
  constexpr size_t kSpareRoom = 4096;
  size_t total = kSpareRoom;
  for (link_map* module : LoadedModules()) {
    for (const ElfW(Phdr) & segment : SegmentsOf(*module)) {
      if (segment.p_type != PT_TLS) continue;
      total += segment.p_memsz + segment.p_align;
      void* variables = nullptr;
      dlinfo(module, RTLD_DI_TLS_DATA, &variables);
      blocks.push_back(
          {pthread_self() - reinterpret_cast<uintptr_t>(variables),
           segment.p_memsz,
           // NOLINTNEXTLINE(performance-no-int-to-ptr)
           {reinterpret_cast<const char*>(module->l_addr + segment.p_vaddr),
            segment.p_filesz},
           std::strstr(module->l_name, "/libc.so") != nullptr});
    }
  }
  return std::erase_if(blocks, [&](const VariableBlock& block) {
           return block.below_handle > total;
         }) == 0;
}

size_t VariablesBelowHandle() {
  std::vector<VariableBlock> blocks;
  FindVariableBlocks(blocks);
  size_t below = 0;
  for (const VariableBlock& block : blocks)
    below = std::max(below, block.below_handle);
  return below;
}

}  // namespace

const std::vector<std::span<const char>>& WritableSegments() {
  static auto& known = *new std::vector<link_map*>;
  static auto& segments = *new std::vector<std::span<const char>>;
  if (std::vector<link_map*> loaded = LoadedModules(); loaded != known) {
    known = std::move(loaded);
    segments.clear();
    for (const link_map* module : known) {
      for (const ElfW(Phdr) & segment : SegmentsOf(*module)) {
        if (segment.p_type != PT_LOAD || (segment.p_flags & PF_W) == 0)
          continue;
        segments.emplace_back(
            // NOLINTNEXTLINE(performance-no-int-to-ptr)
            reinterpret_cast<const char*>(module->l_addr + segment.p_vaddr),
            segment.p_memsz);
      }
    }
  }
  return segments;
}

size_t CountModules() {
  size_t count = 0;
  for (link_map* module = FirstModule(); module != nullptr;
       module = module->l_next)
    ++count;
  return count;
}

std::optional<std::vector<VariableBlock>> ThreadVariableBlocks() {
  std::vector<VariableBlock> blocks;
  if (!FindVariableBlocks(blocks)) return std::nullopt;
  return blocks;
}

std::span<const char> ThreadVariables(pthread_t handle,
                                      std::span<const char> stack) {
  static const size_t below = VariablesBelowHandle();
  const size_t offset =
      handle - below - reinterpret_cast<uintptr_t>(stack.data());
  return stack.subspan(std::min(offset, stack.size()));
}

std::optional<std::span<const char>> CopyIfMapped(std::span<const char> memory,
                                                  std::vector<char>& buffer) {
  buffer.resize(memory.size());
  const iovec to{buffer.data(), buffer.size()};
  const iovec from{const_cast<char*>(memory.data()), memory.size()};
  const ssize_t copied = process_vm_readv(getpid(), &to, 1, &from, 1, 0);
  if (copied < 0 && errno != EFAULT) return std::nullopt;
  return std::span(buffer).first(std::max<ssize_t>(copied, 0));
}

}  // namespace linstress

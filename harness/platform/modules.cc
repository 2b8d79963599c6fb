#include "harness/platform/modules.h"

#include <dlfcn.h>
#include <link.h>
#include <pthread.h>
#include <sys/auxv.h>

#include <atomic>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <utility>

#include "absl/cleanup/cleanup.h"
#include "harness/platform/debug_info.h"
#include "harness/platform/elf_file.h"
#include "harness/platform/symbols.h"
#include "harness/util/cache_misses.h"
#include "harness/util/keep_errno.h"

namespace linstress {

// The linker defines this where the program's file is mapped.
extern const ElfW(Ehdr) kProgramHeader asm("__ehdr_start")
    __attribute__((visibility("hidden")));

namespace {

struct Mapping {
  std::string path;
  // An address in memory is this much more than the same one in the file.
  uintptr_t bias;
};

Mapping MappingAt(const void* address) {
  constexpr const char* kProgram = "/proc/self/exe";
  if (const link_map* module = LoadedModuleAt(address)) {
    // The loader gives the program itself no name.
    return {module->l_name[0] != 0 ? module->l_name : kProgram, module->l_addr};
  }
  // The loader knows no address in a static program.
  return {kProgram, kProgramHeader.e_type == ET_DYN
                        ? reinterpret_cast<uintptr_t>(&kProgramHeader)
                        : 0};
}

// The addresses that this class takes are those of the file.
class ModuleTables {
 public:
  explicit ModuleTables(const std::string& path) : file_(ElfFile::Open(path)) {}

  std::vector<DebugFrame> FramesAt(uint64_t address) {
    if (file_ == nullptr) return {};
    return Debug().FramesAt(address);
  }

  std::vector<std::vector<DebugFrame>> InlinedCallsAt(uint64_t address,
                                                      FunctionFilter wanted) {
    if (file_ == nullptr) return {};
    return Debug().InlinedCallsAt(address, wanted);
  }

  std::string ProducerAt(uint64_t address) {
    return file_ != nullptr ? Debug().ProducerAt(address) : "";
  }

  std::string SymbolAt(uint64_t address) {
    if (file_ == nullptr) return "";
    if (!symbols_) symbols_ = ReadSymbols();
    const char* const* name = symbols_->Find(address);
    return name != nullptr && *name != nullptr ? *name : "";
  }

  void UseVariables(uint64_t address, const void* in_memory,
                    VariablesUser use) {
    if (file_ == nullptr) return;
    if (!variables_) variables_.emplace(Debug());
    use(*variables_, reinterpret_cast<uintptr_t>(in_memory) - address);
  }

 private:
  DebugInfo& Debug() {
    if (debug_info_ == nullptr) {
      debug_info_ = std::make_unique<DebugInfo>(*file_);
      if (debug_info_->empty() && DebugFile() != nullptr)
        debug_info_ = std::make_unique<DebugInfo>(*DebugFile());
    }
    return *debug_info_;
  }

  const ElfFile* DebugFile() {
    if (debug_file_ == nullptr) debug_file_ = file_->OpenDebugFile();
    return debug_file_.get();
  }

  // A stripped file keeps only the symbols that it exports.
  AddressRanges<const char*> ReadSymbols() {
    AddressRanges<const char*> symbols = file_->ReadSymbols(SHT_SYMTAB);
    if (symbols.empty() && DebugFile() != nullptr)
      symbols = DebugFile()->ReadSymbols(SHT_SYMTAB);
    if (symbols.empty()) symbols = file_->ReadSymbols(SHT_DYNSYM);
    return symbols;
  }

  const std::unique_ptr<ElfFile> file_;
  std::unique_ptr<ElfFile> debug_file_;
  std::unique_ptr<DebugInfo> debug_info_;
  std::optional<DebugVariables> variables_;
  std::optional<AddressRanges<const char*>> symbols_;
};

struct ModuleCache {
  // This counts the threads that hold the mutex or wait for it.
  std::atomic<int> users = 0;
  std::mutex mutex;
  std::map<std::string, ModuleTables> by_path;
};

// The cache is never destroyed, since threads may use it while the process
// ends.
ModuleCache& TheModuleCache() {
  static ModuleCache* cache = [] {
    // A child inherits the tables, unless a thread that it lacks was using
    // them.
    pthread_atfork(nullptr, nullptr, [] {
      if (cache != nullptr && cache->users != 0) cache = new ModuleCache;
    });
    return new ModuleCache;
  }();
  return *cache;
}

template <typename Result, typename... Arguments>
Result LookUpInModule(const void* address,
                      Result (ModuleTables::*look_up)(uint64_t, Arguments...),
                      Arguments... arguments) {
  const auto kept = KeepErrno();
  const Mapping mapping = MappingAt(address);
  ModuleCache& cache = TheModuleCache();
  ++cache.users;
  const absl::Cleanup leave = [&] { --cache.users; };
  const std::lock_guard lock(cache.mutex);
  ModuleTables& tables =
      cache.by_path.try_emplace(mapping.path, mapping.path).first->second;
  return (tables.*look_up)(reinterpret_cast<uintptr_t>(address) - mapping.bias,
                           arguments...);
}

}  // namespace

// dladdr goes through all of a module's symbols, and the lock of
// dl_iterate_phdr stays held in a forked child.
const link_map* LoadedModuleAt(const void* address) {
#if __GLIBC_PREREQ(2, 35)
  if (getauxval(AT_BASE) != 0) {
    dl_find_object found;
    return _dl_find_object(const_cast<void*>(address), &found) == 0
               ? found.dlfo_link_map
               : nullptr;
  }
#endif
  Dl_info info{};
  void* module = nullptr;
  return dladdr1(address, &info, &module, RTLD_DL_LINKMAP) != 0
             ? static_cast<const link_map*>(module)
             : nullptr;
}

std::vector<DebugFrame> LookUpFrames(const void* address) {
  NoteCacheMiss([](const void* at) { LookUpFrames(at); }, address);
  return LookUpInModule(address, &ModuleTables::FramesAt);
}

std::vector<std::vector<DebugFrame>> LookUpInlinedCalls(const void* address,
                                                        FunctionFilter wanted) {
  return LookUpInModule(address, &ModuleTables::InlinedCallsAt, wanted);
}

std::string LookUpProducer(const void* address) {
  return LookUpInModule(address, &ModuleTables::ProducerAt);
}

std::string LookUpSymbol(const void* address) {
  NoteCacheMiss([](const void* at) { LookUpSymbol(at); }, address);
  return LookUpInModule(address, &ModuleTables::SymbolAt);
}

void UseVariablesAt(const void* address, VariablesUser use) {
  // A report reads the same whether or not the standard libraries' debug files
  // are installed.
  const link_map* const module = LoadedModuleAt(address);
  if (module == nullptr || !IsStandardModule(module->l_name))
    LookUpInModule(address, &ModuleTables::UseVariables, address, use);
}

}  // namespace linstress

#include "harness/platform/destructors.h"

#include <link.h>

#include <algorithm>
#include <span>

#include "harness/platform/callees.h"
#include "harness/platform/code.h"
#include "harness/platform/machine_code.h"
#include "harness/platform/modules.h"

namespace linstress {
namespace {

void AppendDestructors(const link_map& module, std::vector<Destructor>& all) {
  uintptr_t offset = 0;
  size_t bytes = 0;
  for (const auto* entry = module.l_ld; entry->d_tag != DT_NULL; ++entry) {
    if (entry->d_tag == DT_FINI_ARRAY) offset = entry->d_un.d_ptr;
    if (entry->d_tag == DT_FINI_ARRAYSZ) bytes = entry->d_un.d_val;
  }
  const std::span listed(
      // NOLINTNEXTLINE(performance-no-int-to-ptr)
      reinterpret_cast<const Destructor*>(module.l_addr + offset),
      bytes / sizeof(Destructor));
  all.insert(all.end(), listed.rbegin(), listed.rend());
}

const link_map& ProgramsModule() { return *LoadedModuleAt(kRuntimeCodeBegin); }

}  // namespace

std::vector<Destructor> ProgramsDestructors() {
  std::vector<Destructor> all;
  AppendDestructors(ProgramsModule(), all);
  std::erase_if(all, [](Destructor destructor) {
    const MachineFunction function =
        FunctionAt(reinterpret_cast<Code>(destructor));
    return !function.known() || !IsInstrumented(function);
  });
  return all;
}

// A library's constructors run after those of the libraries that it needs.
std::vector<Destructor> LibrariesDestructors() {
  std::vector<const link_map*> modules;
  for (unsigned i = 0; InstrumentedModule(i) != nullptr; ++i) {
    const link_map* const module = LoadedModuleAt(InstrumentedModule(i));
    // A library may have been closed, and another loaded in its place.
    std::erase(modules, module);
    if (module != nullptr && module != &ProgramsModule())
      modules.push_back(module);
  }
  std::vector<Destructor> all;
  std::reverse(modules.begin(), modules.end());
  for (const link_map* module : modules) AppendDestructors(*module, all);
  return all;
}

}  // namespace linstress

#include "harness/platform/machine_code.h"

#include <dlfcn.h>
#include <link.h>

#include <cstring>
#include <optional>
#include <span>

#include "harness/platform/modules.h"

namespace linstress {

// libgcc defines these two, but installs no header for them.
struct UnwindBases {
  void* text;
  void* data;
  void* function;
};
const uint8_t* FindUnwindEntry(const void* code,
                               UnwindBases* bases) asm("_Unwind_Find_FDE");

namespace {

// Returns the slot that the stub at `target` jumps through, or null.
const uint8_t* const* SlotOfStub(const uint8_t* target) {
  if (LoadedModuleAt(target) == nullptr) return nullptr;
  Instruction first = DecodeInstruction(target);
  if (first.marks_branch_target)
    first = DecodeInstruction(target + first.length);
  return first.calls ? nullptr : first.target_in;
}

// The loader may or may not have added the module's base to the address.
template <typename T>
const T* AddressIn(const link_map& module, uintptr_t address) {
  // NOLINTNEXTLINE(performance-no-int-to-ptr)
  return reinterpret_cast<const T*>(
      address < module.l_addr ? module.l_addr + address : address);
}

uintptr_t DynamicEntry(const link_map& module, int64_t tag) {
  for (const auto* entry = module.l_ld; entry->d_tag != DT_NULL; ++entry) {
    if (entry->d_tag == tag) return entry->d_un.d_val;
  }
  return 0;
}

struct Import {
  const char* name;
  const Elf64_Sym* symbol;
};

// Returns the function that the loader is to put in `slot` at the first call.
std::optional<Import> ImportAt(const link_map& module, const void* slot) {
  for (const Elf64_Rela& relocation :
       std::span(AddressIn<Elf64_Rela>(module, DynamicEntry(module, DT_JMPREL)),
                 DynamicEntry(module, DT_PLTRELSZ) / sizeof(Elf64_Rela))) {
    if (AddressIn<void>(module, relocation.r_offset) != slot ||
        ELF64_R_TYPE(relocation.r_info) != R_X86_64_JUMP_SLOT)
      continue;
    const Elf64_Sym* symbol =
        AddressIn<Elf64_Sym>(module, DynamicEntry(module, DT_SYMTAB)) +
        ELF64_R_SYM(relocation.r_info);
    return Import{AddressIn<char>(module, DynamicEntry(module, DT_STRTAB)) +
                      symbol->st_name,
                  symbol};
  }
  return std::nullopt;
}

}  // namespace

MachineFunction FunctionAt(Code address) {
  // An entry starts with four words: its length, its parent, and its function's
  // start and size.
  constexpr size_t kFunctionSizeAt = 12;
  UnwindBases bases{};
  const uint8_t* entry = FindUnwindEntry(address, &bases);
  if (entry == nullptr) return {};
  uint32_t size = 0;
  std::memcpy(&size, entry + kFunctionSizeAt, sizeof(size));
  const auto* begin = static_cast<const uint8_t*>(bases.function);
  return {begin, begin + size};
}

bool AnyInstruction(
    MachineFunction function,
    absl::FunctionRef<bool(const uint8_t* at, const Instruction&)> visit) {
  for (const uint8_t* at = function.begin; at < function.end;) {
    Instruction instruction = DecodeInstruction(at);
    if (instruction.target_in != nullptr)
      instruction.target = *instruction.target_in;
    // Clang puts a block that is unreachable, and so empty, just past the end.
    const bool inside =
        instruction.target == function.end
            ? !instruction.calls && !FunctionAt(function.end).known()
            : instruction.target >= function.begin &&
                  instruction.target < function.end;
    if (inside) instruction.target = nullptr;
    if (visit(at, instruction)) return true;
    if (!instruction.known()) break;
    at += instruction.length;
  }
  return false;
}

bool IsRealThreadPrimitive(MachineFunction function) {
  return AnyInstruction(
      function, [](const uint8_t* /*at*/, const Instruction& instruction) {
        return instruction.marks_real_thread_primitive;
      });
}

bool IsLinkageStub(const uint8_t* target) {
  return SlotOfStub(target) != nullptr;
}

const uint8_t* PastLinkage(const uint8_t* target) {
  const uint8_t* const* slot = SlotOfStub(target);
  if (slot == nullptr) return target;
  // Until the first call, the slot leads back into the stub's own module.
  const link_map* module = LoadedModuleAt(slot);
  if (module == nullptr || LoadedModuleAt(*slot) != module) return *slot;
  const std::optional<Import> import = ImportAt(*module, slot);
  if (!import) return *slot;

  const auto* found =
      static_cast<const uint8_t*>(dlsym(RTLD_DEFAULT, import->name));
  // Without -pie, the address of a library's function is that of the stub.
  if (found == target)
    found = static_cast<const uint8_t*>(dlsym(RTLD_NEXT, import->name));
  if (found != nullptr) return found;
  // dlsym does not search a library that was loaded with RTLD_LOCAL.
  if (import->symbol->st_shndx != SHN_UNDEF)
    return AddressIn<uint8_t>(*module, import->symbol->st_value);
  return ELF64_ST_BIND(import->symbol->st_info) == STB_WEAK ? nullptr : target;
}

}  // namespace linstress

// A register with compare-and-set.

#include "checker/models/models.h"
#include "checker/models/register_machine.h"

namespace linstress {

ModelPointer CasRegisterModel() {
  return MakeModel<RegisterMachine>(
      "cas-register", /*keyed=*/false,
      {{.name = "read", .returns = Returns::kValue, .role = Role::kRead},
       {.name = "write", .arguments = 1, .role = Role::kWrite},
       {.name = "cas",
        .arguments = 2,
        .returns = Returns::kBool,
        .aliases = {"compare-and-set"}}},
      {.round_operations = 100});
}

}  // namespace linstress

// A register.

#include "checker/models/models.h"
#include "checker/models/register_machine.h"

namespace linstress {

ModelPointer RegisterModel() {
  return MakeModel<RegisterMachine>(
      "register", /*keyed=*/false,
      {{.name = "read", .returns = Returns::kValue, .role = Role::kRead},
       {.name = "write", .arguments = 1, .role = Role::kWrite}},
      {.distinct_values = true, .round_operations = 100});
}

}  // namespace linstress

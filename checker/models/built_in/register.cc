// A register.

#include "checker/models/models.h"
#include "checker/models/register_machine.h"

namespace linstress {

ModelPointer RegisterModel() {
  return MakeModel<RegisterMachine>(
      "register", /*keyed=*/false, RegisterOperations(),
      {.distinct_values = true, .round_operations = 100, .list_values = true});
}

}  // namespace linstress

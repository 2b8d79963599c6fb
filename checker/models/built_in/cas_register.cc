// A register with compare-and-set.

#include "checker/models/models.h"
#include "checker/models/register_machine.h"

namespace linstress {

ModelPointer CasRegisterModel() {
  std::vector<OperationSpec> operations = RegisterOperations();
  operations.push_back({.name = "cas",
                        .arguments = 2,
                        .returns = Returns::kBool,
                        .aliases = {"compare-and-set"}});
  return MakeModel<RegisterMachine>(
      "cas-register", /*keyed=*/false, operations,
      {.round_operations = 100, .list_values = true});
}

}  // namespace linstress

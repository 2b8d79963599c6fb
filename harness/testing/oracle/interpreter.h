// Runs a program as ordinary instrumented code, with the standard library's own
// threads, locks, condition variables and atomics.

#ifndef LINSTRESS_HARNESS_TESTING_ORACLE_INTERPRETER_H_
#define LINSTRESS_HARNESS_TESTING_ORACLE_INTERPRETER_H_

#include <cstdint>

#include "harness/testing/oracle/machine.h"
#include "harness/testing/oracle/program.h"

namespace linstress::oracle {

// Runs thread 0, which starts the others. The program must be the machine's.
void Interpret(const Program& program, Machine& machine);

// The interpreter calls the machine only through these two, which the test
// defines. The engine must see nothing of what they do.
Command BeginUnseen(Machine& machine, int thread);
void FinishUnseen(Machine& machine, int thread, uint64_t result);

}  // namespace linstress::oracle

#endif  // LINSTRESS_HARNESS_TESTING_ORACLE_INTERPRETER_H_

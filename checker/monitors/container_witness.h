// Shrinks a container's violation to the few elements that show it. A legal
// order stays legal when all operations on one element are struck from it, so
// those that remain fail whatever the others did.

#ifndef LINSTRESS_CHECKER_MONITORS_CONTAINER_WITNESS_H_
#define LINSTRESS_CHECKER_MONITORS_CONTAINER_WITNESS_H_

#include "checker/monitors/container.h"
#include "linstress/check.h"

namespace linstress {

// Returns false if the monitor finds no violation.
bool FindContainerWitness(const Partition& partition,
                          const Container& container, Witness& witness);

}  // namespace linstress

#endif  // LINSTRESS_CHECKER_MONITORS_CONTAINER_WITNESS_H_

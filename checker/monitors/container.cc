#include "checker/monitors/container.h"

#include <algorithm>

#include "checker/monitors/events.h"
#include "checker/monitors/occupancy.h"
#include "checker/monitors/pending_takes.h"
#include "checker/monitors/repair.h"

namespace linstress {
namespace {

bool HasExactRule(const Container& container) {
  return container.capacity == 0 &&
         container.discipline != Discipline::kAtAnEnd;
}

// Whether some left-over element has a take of its own, which need not happen.
bool HasOptionalTakes(const Ledger& ledger) {
  return std::any_of(ledger.elements.begin(), ledger.elements.end(),
                     [&](const Element& element) {
                       return ledger.IsLeftOver(element) &&
                              element.take.first != ledger.end;
                     });
}

// Each element has the one take that the ledger gives it.
std::optional<bool> DecidePaired(const Ledger& ledger,
                                 const Container& container,
                                 std::vector<uint32_t>* order) {
  const bool exact = HasExactRule(container);
  if (exact && order == nullptr)
    return Place(ledger, container.discipline, nullptr);
  Placement placement;
  if (!Place(ledger, container.discipline, &placement)) return false;
  if (container.capacity != 0) {
    const Occupancy occupancy(ledger, container.capacity);
    if (occupancy.Overfull() || occupancy.FalselyFull()) return false;
    occupancy.PlaceFulls(placement);
  }
  const Events events(ledger);
  std::vector<uint32_t> sequence = events.InOrder(placement);
  const std::optional<bool> legal =
      exact ? true : Repair(ledger, container, sequence);
  if (legal == true && order != nullptr)
    events.AppendIntervals(sequence, *order);
  return legal;
}

// A pass under one pairing is a pass. A violation has to be shown for them all.
std::optional<bool> DecideByBounds(Ledger& ledger, const Container& container,
                                   std::vector<uint32_t>* order) {
  Ledger rest = ledger;
  std::erase_if(rest.elements, [&](const Element& element) {
    return ledger.IsLeftOver(element);
  });
  rest.fulls.clear();
  Placement placement;
  if (!Place(rest, container.discipline, &placement)) return false;
  if (container.discipline == Discipline::kAtAnEnd) {
    const Events events(rest);
    std::vector<uint32_t> sequence = events.InOrder(placement);
    if (Repair(rest, container, sequence) == false) return false;
    placement = events.PlacementOf(sequence);
  }
  Ledger trial = ledger;
  PairByUrgency(trial, container.discipline, rest, placement);
  if (DecidePaired(trial, container, order) == true) return true;
  trial = ledger;
  PairByAge(trial);
  if (DecidePaired(trial, container, order) == true) return true;
  // A bag's pairing is exact, and it allows all that the others do.
  if (!HasOptionalTakes(ledger) && !Place(trial, Discipline::kAny, nullptr))
    return false;
  if (HasTooFewPendingTakes(ledger, container.discipline)) return false;
  ledger.Relax();
  if (DecidePaired(ledger, container, nullptr) == false) return false;
  return std::nullopt;
}

std::optional<bool> DecideDistinct(Ledger& ledger, const Container& container,
                                   std::vector<uint32_t>* order) {
  if (ledger.pending_takes.empty())
    return DecidePaired(ledger, container, order);
  const bool left_over = std::any_of(
      ledger.elements.begin(), ledger.elements.end(),
      [&](const Element& element) { return ledger.IsLeftOver(element); });
  const bool oldest_first_is_best =
      container.capacity == 0 && !HasOptionalTakes(ledger) &&
      (container.discipline == Discipline::kOldest ||
       container.discipline == Discipline::kAny);
  if (left_over && !oldest_first_is_best)
    return DecideByBounds(ledger, container, order);
  PairByAge(ledger);
  return DecidePaired(ledger, container, order);
}

}  // namespace

std::optional<bool> MonitorContainer(Ledger ledger, const Container& container,
                                     std::vector<uint32_t>* order) {
  if (ledger.flaw) return false;
  if (!ledger.twins) return DecideDistinct(ledger, container, order);
  if (DecideDistinct(ledger, container, nullptr) == false) return false;
  return std::nullopt;
}

}  // namespace linstress

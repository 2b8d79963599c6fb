// The outcomes that C++20 allows a litmus test, by trying every graph against
// the axioms of RC11 (Lahav, Vafeiadis, Kang, Hur and Dreyer, PLDI 2017) with
// C++20's release sequences. It shares nothing with the scheduler's model. RC11
// forbids load buffering, and so allows a little less than the standard.

#ifndef LINSTRESS_HARNESS_TESTING_AXIOMS_H_
#define LINSTRESS_HARNESS_TESTING_AXIOMS_H_

#include <algorithm>
#include <array>
#include <cstdint>
#include <set>
#include <vector>

#include "harness/testing/litmus.h"

namespace linstress {

class Axioms {
 public:
  static std::set<Litmus::Outcome> Allowed(const Litmus& litmus) {
    Axioms axioms(litmus);
    axioms.ChooseSources(0);
    return axioms.allowed_;
  }

 private:
  static constexpr int kMostEvents = 16;

  struct Relation {
    bool Has(int from, int to) const { return (rows[from] >> to & 1) != 0; }
    void Add(int from, int to) { rows[from] |= 1 << to; }
    Relation operator|(Relation other) const {
      for (int i = 0; i < kMostEvents; ++i) other.rows[i] |= rows[i];
      return other;
    }
    Relation operator&(Relation other) const {
      for (int i = 0; i < kMostEvents; ++i) other.rows[i] &= rows[i];
      return other;
    }
    // This, and then the other.
    Relation operator*(const Relation& other) const {
      Relation both;
      for (int i = 0; i < kMostEvents; ++i) {
        for (uint16_t rest = rows[i]; rest != 0; rest &= rest - 1)
          both.rows[i] |= other.rows[__builtin_ctz(rest)];
      }
      return both;
    }
    Relation Closure() const {
      Relation closed = *this;
      for (int via = 0; via < kMostEvents; ++via) {
        for (uint16_t& row : closed.rows)
          row |= (row >> via & 1) != 0 ? closed.rows[via] : 0;
      }
      return closed;
    }
    bool Irreflexive() const {
      for (int i = 0; i < kMostEvents; ++i) {
        if (Has(i, i)) return false;
      }
      return true;
    }

    std::array<uint16_t, kMostEvents> rows{};
  };

  struct Event {
    bool fails() const { return access.kind == 'C' && read != access.expected; }
    bool writes() const {
      return access.kind != 'F' && access.kind != 'R' && !fails();
    }
    std::memory_order order() const {
      return fails() ? access.failure : access.order;
    }

    Litmus::Access access;
    // -1 for the first value of a location.
    int thread;
    int source = 0;
    int read = 0;
  };

  explicit Axioms(const Litmus& litmus) {
    for (int location = 0; location < Litmus::kLocations; ++location)
      events_.push_back({{'W', location}, -1});
    for (int thread = 0; thread < std::ssize(litmus.threads); ++thread) {
      for (const Litmus::Access& access : litmus.threads[thread])
        events_.push_back({access, thread});
    }
  }

  int size() const { return static_cast<int>(events_.size()); }

  template <typename Test>
  Relation Pairs(Test test) const {
    Relation relation;
    for (int a = 0; a < size(); ++a) {
      for (int b = 0; b < size(); ++b) {
        if (test(a, b)) relation.Add(a, b);
      }
    }
    return relation;
  }
  template <typename Test>
  Relation Those(Test test) const {
    return Pairs([&](int a, int b) { return a == b && test(events_[a]); });
  }
  bool SameLocation(int a, int b) const {
    return events_[a].access.kind != 'F' && events_[b].access.kind != 'F' &&
           events_[a].access.location == events_[b].access.location;
  }

  void ChooseSources(int at) {
    if (at == size()) return ChooseOrders();
    Event& event = events_[at];
    if (!event.access.reads()) return ChooseSources(at + 1);
    for (event.source = 0; event.source < size(); ++event.source) {
      if (event.source == at || !SameLocation(at, event.source) ||
          events_[event.source].access.kind == 'R')
        continue;
      event.read = events_[event.source].access.value;
      ChooseSources(at + 1);
    }
  }

  void ChooseOrders() {
    std::array<std::vector<int>, Litmus::kLocations> stores;
    Litmus::Outcome outcome;
    for (int i = 0; i < size(); ++i) {
      const Event& event = events_[i];
      if (event.writes()) stores[event.access.location].push_back(i);
      if (!event.access.reads()) continue;
      if (!events_[event.source].writes()) return;
      outcome.reads[event.access.result] = event.read;
    }
    const auto next = [](std::vector<int>& order) {
      return std::next_permutation(order.begin() + 1, order.end());
    };
    do {
      Relation mo;
      for (int location = 0; location < Litmus::kLocations; ++location) {
        const std::vector<int>& order = stores[location];
        for (size_t i = 1; i < order.size(); ++i)
          mo.Add(order[i - 1], order[i]);
        outcome.last[location] = events_[order.back()].access.value;
      }
      if (!allowed_.contains(outcome) && IsConsistent(mo))
        allowed_.insert(outcome);
    } while (std::any_of(stores.begin(), stores.end(), next));
  }

  bool IsConsistent(const Relation& next_store) const {
    using enum std::memory_order;
    for (int i = 0; i < size(); ++i) {
      if (events_[i].access.reads() && events_[i].writes() &&
          !next_store.Has(events_[i].source, i))
        return false;
    }
    const Relation mo = next_store.Closure();
    const Relation id = Those([](const Event& /*event*/) { return true; });
    const Relation sb = Pairs([&](int a, int b) {
      return a < b && events_[b].thread >= 0 &&
             (events_[a].thread == events_[b].thread || events_[a].thread < 0);
    });
    const Relation rf = Pairs([&](int a, int b) {
      return events_[b].access.reads() && events_[b].source == a;
    });
    const Relation rb = Pairs([&](int a, int b) {
      return a != b && events_[a].access.reads() &&
             mo.Has(events_[a].source, b);
    });
    if (!(sb | rf).Closure().Irreflexive()) return false;

    const Relation fences =
        Those([](const Event& event) { return event.access.kind == 'F'; });
    const Relation writes =
        Those([](const Event& event) { return event.writes(); });
    const Relation sc =
        Those([](const Event& event) { return event.order() == seq_cst; });
    const Relation releases =
        sc | Those([](const Event& event) {
          return event.order() == release || event.order() == acq_rel;
        });
    const Relation acquires =
        sc | Those([](const Event& event) {
          return event.order() == acquire || event.order() == acq_rel;
        });
    const Relation rs = writes * (id | (rf * writes).Closure());
    const Relation sw =
        releases * (id | fences * sb) * rs * rf * (id | sb * fences) * acquires;
    const Relation hb = (sb | sw).Closure();
    const Relation eco = (rf | mo | rb).Closure();
    if (!(hb * (id | eco)).Irreflexive()) return false;

    const Relation same =
        Pairs([&](int a, int b) { return SameLocation(a, b); });
    const Relation sb_elsewhere =
        sb & Pairs([&](int a, int b) { return !SameLocation(a, b); });
    const Relation scb =
        sb | sb_elsewhere * hb * sb_elsewhere | (hb & same) | mo | rb;
    const Relation sc_fences = sc & fences;
    const Relation psc = (sc | sc_fences * hb) * scb * (sc | hb * sc_fences) |
                         sc_fences * (hb | hb * eco * hb) * sc_fences;
    return psc.Closure().Irreflexive();
  }

  std::vector<Event> events_;
  std::set<Litmus::Outcome> allowed_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_TESTING_AXIOMS_H_

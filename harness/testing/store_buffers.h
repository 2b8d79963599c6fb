// Lists a litmus test's outcomes on x86-64, by trying every run of a machine
// with a store buffer for each thread (Sewell et al., "x86-TSO", 2010). Every
// fence is a full one, and no access has an order of its own.

#ifndef LINSTRESS_HARNESS_TESTING_STORE_BUFFERS_H_
#define LINSTRESS_HARNESS_TESTING_STORE_BUFFERS_H_

#include <set>
#include <utility>
#include <vector>

#include "harness/testing/litmus.h"

namespace linstress {

class StoreBuffers {
 public:
  static std::set<Litmus::Outcome> Allowed(const Litmus& litmus) {
    StoreBuffers machine(litmus);
    machine.Visit({std::vector<Thread>(litmus.threads.size()), {}});
    return std::move(machine.outcomes_);
  }

 private:
  // A thread is its next access's number, and its locations and values that
  // have not reached memory. The outcome's `last` is the memory.
  using Thread = std::pair<size_t, std::vector<std::pair<int, int>>>;
  using State = std::pair<std::vector<Thread>, Litmus::Outcome>;

  explicit StoreBuffers(const Litmus& litmus) : litmus_(litmus) {}

  void Visit(const State& state) {
    if (!visited_.insert(state).second) return;
    bool ended = true;
    for (size_t i = 0; i < litmus_.threads.size(); ++i) {
      const auto& [next, buffer] = state.first[i];
      const bool has_more = next < litmus_.threads[i].size();
      ended &= buffer.empty() && !has_more;
      if (!buffer.empty()) Flush(state, i);
      if (has_more) Perform(state, i);
    }
    if (ended) outcomes_.insert(state.second);
  }

  void Flush(State state, size_t thread) {
    auto& buffer = state.first[thread].second;
    state.second.last[buffer[0].first] = buffer[0].second;
    buffer.erase(buffer.begin());
    Visit(state);
  }

  void Perform(State state, size_t thread) {
    auto& [next, buffer] = state.first[thread];
    const Litmus::Access& access = litmus_.threads[thread][next++];
    if (access.kind != 'R' && access.kind != 'W' && !buffer.empty()) return;
    int& memory = state.second.last[access.location];
    int read = memory;
    for (const auto& [location, value] : buffer) {
      if (location == access.location) read = value;
    }
    if (access.reads()) state.second.reads[access.result] = read;
    if (access.kind == 'W') buffer.emplace_back(access.location, access.value);
    if (access.kind == 'U' || (access.kind == 'C' && read == access.expected))
      memory = access.value;
    Visit(state);
  }

  const Litmus& litmus_;
  std::set<State> visited_;
  std::set<Litmus::Outcome> outcomes_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_TESTING_STORE_BUFFERS_H_

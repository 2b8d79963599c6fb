// Keeps the histories that have passed, so that they need no second check. Most
// schedules of a program repeat one. With keys, most of the rest repeat what
// has passed for each key, in this program or another.
//
// It compares whole signatures and never only their hashes, so it passes
// nothing that the checker has not.

#ifndef LINSTRESS_HARNESS_BODIES_OPERATIONS_PASSED_HISTORIES_H_
#define LINSTRESS_HARNESS_BODIES_OPERATIONS_PASSED_HISTORIES_H_

#include <cstdint>
#include <span>
#include <vector>

#include "harness/bodies/operations/program.h"
#include "linstress/history.h"
#include "linstress/model.h"

namespace linstress {

class PassedHistories {
 public:
  explicit PassedHistories(const Model& model);

  // What is known of the last one is kept if this is the same again.
  void StartProgram(const Program& program);
  // Strings have other numbers in a new history.
  void Clear() {
    of_program_.Clear();
    of_keys_.Clear();
  }

  // The history's operations must be in the order of their calls, and its
  // calls and returns at the times 1, 2, 3 and so on.
  bool Contains(const History& history);
  // Adds the history that Contains was last given.
  void AddLast();

  // Returns whether each operation is on one key, and is judged with that
  // alone.
  bool is_by_key() const { return by_key_; }

 private:
  using Signature = std::span<const uint64_t>;

  // It stops growing at a limit. One is emptied for each program, and a string
  // for each signature would cost more than the execution.
  class Signatures {
   public:
    bool Contains(Signature signature) { return *SlotFor(signature) != 0; }
    void Add(Signature signature);
    void Clear();

   private:
    uint32_t* SlotFor(Signature signature);

    // Each is its length and then its words. Index 0 is unused.
    std::vector<uint64_t> words_ = {0};
    // This table has open addressing, and holds indexes into `words_`.
    std::vector<uint32_t> slots_ = std::vector<uint32_t>(kFewestSlots);
    size_t size_ = 0;
  };

  static constexpr size_t kFewestSlots = 128;

  bool ContainsEachKey(const History& history);

  // Every operation is on one key.
  const bool by_key_;
  // Every key has the same model, as in all the built-in ones.
  const bool keys_are_alike_;
  Program program_;
  Signatures of_program_;
  Signatures of_keys_;
  std::vector<uint64_t> signature_;
  // These are the last history's new signatures of keys, each after its
  // length.
  std::vector<uint64_t> new_keys_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_BODIES_OPERATIONS_PASSED_HISTORIES_H_

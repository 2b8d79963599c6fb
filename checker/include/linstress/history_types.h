// The classes that a history is made of. "linstress/history.h" has an example,
// and reads and writes them. Unlike that header, this one needs no Abseil.

#ifndef LINSTRESS_HISTORY_TYPES_H_
#define LINSTRESS_HISTORY_TYPES_H_

#if __cplusplus < 201703L
#error "linstress needs C++17: compile with -std=c++17 or later"
#endif

#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>
#include <vector>

#if __cplusplus >= 202002L
#include <compare>
#include <span>
#endif

namespace linstress {

class History;
class Model;

namespace internal {

// In some builds of Abseil, an absl::string_view is no std::string_view.
template <typename Text>
std::string_view ViewOf(const Text& text) {
  if constexpr (std::is_convertible_v<const Text&, std::string_view>)
    return text;
  else
    return {text.data(), text.size()};
}

}  // namespace internal

// A key, an argument or a result. A string or a list is an index into its
// history.
struct Value {
  // kAbsent is a field that was left out; kNull is a value, such as the result
  // of reading an empty register.
  enum class Type : uint8_t { kAbsent, kNull, kBool, kInt, kString, kList };

  static constexpr Value Null() { return {0, Type::kNull}; }
  static constexpr Value Bool(bool flag) { return {flag ? 1 : 0, Type::kBool}; }
  static constexpr Value Int(int64_t number) { return {number, Type::kInt}; }

  // A list's bits have its length above its index.
  static constexpr int kIndexBits = 40;
  static constexpr Value List(size_t index, size_t length) {
    constexpr size_t kLongest = (size_t{1} << (63 - kIndexBits)) - 1;
    return {static_cast<int64_t>(
                (length < kLongest ? length : kLongest) << kIndexBits | index),
            Type::kList};
  }

  constexpr bool absent() const { return type == Type::kAbsent; }
  // These two are for a string or a list. A length stops at 8,388,607.
  constexpr size_t index() const {
    return static_cast<size_t>(bits & ((int64_t{1} << kIndexBits) - 1));
  }
  constexpr int64_t length() const { return bits >> kIndexBits; }

  friend constexpr bool operator==(const Value& a, const Value& b) {
    return a.bits == b.bits && a.type == b.type;
  }
#if __cplusplus >= 202002L
  // NOLINTNEXTLINE(modernize-use-nullptr): of code that the compiler writes.
  friend std::strong_ordering operator<=>(const Value&, const Value&) = default;
#else
  friend constexpr bool operator!=(const Value& a, const Value& b) {
    return !(a == b);
  }
#endif
  template <typename H>
  friend H AbslHashValue(H hash, const Value& value) {
    return H::combine(std::move(hash), static_cast<uint64_t>(value.bits) * 8 +
                                           static_cast<uint64_t>(value.type));
  }

  int64_t bits = 0;
  Type type = Type::kAbsent;
};

// One cache line, and safe to copy as bytes.
class alignas(64) Operation {
 public:
  static constexpr size_t kMaxArguments = 4;

  Value key() const { return {packed_ == 0 ? bits_[0] : 0, types_[0]}; }
  // `index` is below kMaxArguments.
  Value argument(size_t index = 0) const {
    if (index < 2) return Get(1 + index);
    if (index - 2 >= packed_) return {};
    return Value::Int(static_cast<int32_t>(bits_[0] >> (32 * (index - 2))));
  }
  Value result() const { return Get(3); }

  void set_key(Value value) { Set(0, value); }
  // A third and a fourth argument take the place of the key. They must be
  // integers of 32 bits, and the third must be set first.
  void set_argument(size_t index, Value value) {
    if (index < 2) return Set(1 + index, value);
    const size_t shift = 32 * (index - 2);
    const uint64_t others = bits_[0] & ~(uint64_t{UINT32_MAX} << shift);
    bits_[0] = static_cast<int64_t>(
        others | uint64_t{static_cast<uint32_t>(value.bits)} << shift);
    if (packed_ < index - 1) ++packed_;
  }
  void set_result(Value value) { Set(3, value); }

  int64_t call_time = 0;
  int64_t return_time = 0;
  // A label. Order comes from the times alone.
  int32_t thread = 0;
  // Where it stands in the history's file, from 1; 0 if there is none.
  uint32_t line = 0;
  // An index into the model's operations().
  uint16_t kind = 0;
  // It took effect at some moment after its call, or never. Its result and
  // return time mean nothing.
  bool pending = false;

 private:
  Value Get(size_t index) const { return {bits_[index], types_[index]}; }
  void Set(size_t index, Value value) {
    bits_[index] = value.bits;
    types_[index] = value.type;
  }

  // The key's bits hold this many arguments.
  uint8_t packed_ = 0;
  std::array<Value::Type, 4> types_{};
  std::array<int64_t, 4> bits_{};
};

// What a structure's own documents add to its model. Operations are named by
// their Operation::kind.
struct Terms {
  // The most that a container holds; 0 for no limit. A put that finds it full
  // returns false, or waits.
  int64_t capacity = 0;
  // These may return null or false, with no effect, while any other operation
  // overlaps them.
  std::vector<uint16_t> may_fail = {};
  // These wait until they can take effect, and so never return null or false.
  std::vector<uint16_t> blocking = {};
  // These work on many elements, and need not do so at one moment.
  std::vector<uint16_t> weakly_consistent = {};
};

// What a history's file had besides its operations.
struct FileNotes {
  // Jepsen's :fail. They took no effect.
  std::vector<Operation> failed;
  // Entries that are not operations, such as those of Jepsen's nemesis.
  size_t skipped = 0;
  // For each operation: which entry of its line it is, from 1, or 0 if it has
  // the line to itself. Empty if they all have.
  std::vector<uint32_t> entries;
  // The operation that ends on a last line with no line end, which may have
  // been cut short.
  std::optional<size_t> unterminated;
  // Nothing named the model, so it was chosen by the operations' names.
  bool model_inferred = false;
  // The checker sets these when it has split another history's operations into
  // parts. Each part has the index of its operation in `whole`.
  const History* whole = nullptr;
  std::vector<uint32_t> origins = {};
};

// Thread safety: like a standard container.
class History {
 public:
  // What `key` holds before the first operation: `true` for a member of a set,
  // and one entry an element, first pushed first, for a queue or a stack.
  struct InitialEntry {
    Value key;
    Value value;
  };

  History();
  explicit History(std::shared_ptr<const Model> model);
  History(History&& other) noexcept;
  History& operator=(History&& other) noexcept;
  ~History();

  // Returns an empty history in which this one's strings and lists are valid.
  // The two share them, so neither may add any while the other is in use.
  History WithSameStrings(std::shared_ptr<const Model> model) const;

  bool has_model() const { return model_ != nullptr; }
  const Model& model() const { return *model_; }
  const std::shared_ptr<const Model>& shared_model() const { return model_; }
  void set_model(std::shared_ptr<const Model> model) {
    model_ = std::move(model);
  }

  // In any order.
  std::vector<Operation>& operations() { return operations_; }
  const std::vector<Operation>& operations() const { return operations_; }

  std::vector<InitialEntry>& initial() { return initial_; }
  const std::vector<InitialEntry>& initial() const { return initial_; }

  Terms& terms() { return terms_; }
  const Terms& terms() const { return terms_; }

  FileNotes& notes() { return notes_; }
  const FileNotes& notes() const { return notes_; }

  // Equal strings give equal values. Here and below, a `Text` is any string or
  // string view. It is taken by value, so that the function can stand for one
  // that takes an absl::string_view.
  template <typename Text = std::string_view>
  Value Intern(Text text) {  // NOLINT(*-value-param)
    return InternView(internal::ViewOf(text));
  }
  // `value` must be a string of this history.
  const std::string& String(Value value) const;

#if __cplusplus >= 202002L
  // Equal items give equal values.
  Value List(std::span<const Value> items);
#endif
  // `value` must be a list of this history.
  std::vector<Value> Items(Value value) const;
  Value Item(Value list, size_t index) const;

  // A thread label for a name that is not a small number.
  template <typename Text = std::string_view>
  int32_t NamedThread(Text name) {
    return static_cast<int32_t>(-1 - Intern(std::move(name)).bits);
  }
  std::string ThreadName(int32_t thread) const;

  // About what the operations and strings take.
  size_t MemoryBytes() const;

 private:
  struct Strings;

  Value InternView(std::string_view view);

  std::shared_ptr<const Model> model_;
  std::vector<Operation> operations_;
  std::vector<InitialEntry> initial_;
  Terms terms_;
  FileNotes notes_;
  std::shared_ptr<Strings> strings_;
};

}  // namespace linstress

#endif  // LINSTRESS_HISTORY_TYPES_H_

#include "linstress/history.h"

#include <cstring>
#include <deque>

#include "absl/container/fixed_array.h"
#include "absl/container/flat_hash_map.h"

namespace linstress {

static_assert(sizeof(Operation) == 64);

namespace {

// A list is interned as a string that has this many bytes for each item.
constexpr size_t kItemBytes = 1 + sizeof(int64_t);

Value ItemOf(const std::string& bytes, size_t index) {
  Value item{0, static_cast<Value::Type>(bytes[index * kItemBytes])};
  std::memcpy(&item.bits, &bytes[index * kItemBytes + 1], sizeof(item.bits));
  return item;
}

}  // namespace

struct History::Strings {
  // A deque, because the index points into its elements.
  std::deque<std::string> texts;
  absl::flat_hash_map<absl::string_view, int64_t> index;
  size_t bytes = 0;
};

History::History() = default;
History::History(std::shared_ptr<const Model> model)
    : model_(std::move(model)) {}
History::History(History&& other) noexcept = default;
History& History::operator=(History&& other) noexcept = default;
History::~History() = default;

bool internal::NeedsTheAbseilThatLinstressWasBuiltWith(
    const absl::Status* /*status*/) {
  return true;
}

History History::WithSameStrings(std::shared_ptr<const Model> model) const {
  History other(std::move(model));
  other.strings_ = strings_;
  return other;
}

Value History::InternView(std::string_view view) {
  constexpr size_t kOverheadPerString = 96;
  const absl::string_view text(view.data(), view.size());
  if (strings_ == nullptr) strings_ = std::make_shared<Strings>();
  auto found = strings_->index.find(text);
  if (found == strings_->index.end()) {
    const auto id = static_cast<int64_t>(strings_->texts.size());
    found =
        strings_->index.emplace(strings_->texts.emplace_back(text), id).first;
    strings_->bytes += text.size() + kOverheadPerString;
  }
  return {found->second, Value::Type::kString};
}

const std::string& History::String(Value value) const {
  return strings_->texts[value.bits];
}

Value History::List(std::span<const Value> items) {
  absl::FixedArray<char> bytes(items.size() * kItemBytes);
  for (size_t i = 0; i < items.size(); ++i) {
    bytes[i * kItemBytes] = static_cast<char>(items[i].type);
    std::memcpy(&bytes[i * kItemBytes + 1], &items[i].bits, sizeof(int64_t));
  }
  return Value::List(Intern({bytes.data(), bytes.size()}).index(),
                     items.size());
}

std::vector<Value> History::Items(Value value) const {
  const std::string& bytes = strings_->texts[value.index()];
  std::vector<Value> items(bytes.size() / kItemBytes);
  for (size_t i = 0; i < items.size(); ++i) items[i] = ItemOf(bytes, i);
  return items;
}

Value History::Item(Value list, size_t index) const {
  return ItemOf(strings_->texts[list.index()], index);
}

std::string History::ThreadName(int32_t thread) const {
  const int64_t id = -1 - int64_t{thread};
  const bool named = id >= 0 && strings_ != nullptr &&
                     static_cast<size_t>(id) < strings_->texts.size();
  return named ? strings_->texts[id] : std::to_string(thread);
}

size_t History::MemoryBytes() const {
  return (operations_.size() + notes_.failed.size()) * sizeof(Operation) +
         initial_.size() * sizeof(InitialEntry) +
         (strings_ == nullptr ? 0 : strings_->bytes);
}

}  // namespace linstress

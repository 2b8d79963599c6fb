#include "harness/target/key_probe.h"

#include <malloc.h>

#include <atomic>
#include <cstring>
#include <memory>
#include <thread>
#include <vector>

#include "harness/util/process.h"
#include "harness/util/random.h"

namespace linstress {
namespace {

constexpr size_t kFilledBytes = 1 << 20;
constexpr absl::Duration kProbeLimit = absl::Seconds(1);

// A digest of the results of each operation on that key.
uint64_t TryKey(const Target& target, int64_t key) {
  const std::unique_ptr<Instance> instance = target.make({});
  uint64_t digest = 0;
  std::string text;
  for (const uint16_t kind : target.operations) {
    Operation op;
    op.kind = kind;
    op.set_key(Value::Int(key));
    for (int i = 0; i < target.model->operations()[kind].arguments; ++i)
      op.set_argument(i, Value::Int(target.values ? target.values->first : 2));
    const Value result = instance->Apply(op, text);
    digest = SubSeed(SubSeed(digest, result.bits),
                     static_cast<uint64_t>(result.type));
  }
  return digest;
}

struct Tried {
  // For the first few keys, or all.
  std::vector<uint64_t> digests;
  // Whether the next key ended the child. If not, time ran out.
  bool crashed = false;
};

Tried TryKeys(const Target& target, const std::vector<int64_t>& keys,
              int fill) {
  const Shared<uint64_t> digests(keys.size());
  const Shared<std::atomic<size_t>> done;
  const auto on_new_heap = [&] {
    if (target.set_up_thread) target.set_up_thread();
    // What is allocated next lies in this, and is followed by it.
    void* volatile memory = std::malloc(kFilledBytes);
    std::memset(memory, fill, kFilledBytes);
    std::free(memory);
    for (; done[0] < keys.size(); ++done[0])
      digests[done[0]] = TryKey(target, keys[done[0]]);
  };
  const absl::StatusOr<std::unique_ptr<Child>> child = Child::Start([&] {
    mallopt(M_MMAP_THRESHOLD, 4 * kFilledBytes);
    mallopt(M_TRIM_THRESHOLD, 4 * kFilledBytes);
    std::thread(on_new_heap).join();
    return "";
  });
  if (!child.ok()) return {};
  const bool ended = (*child)->WaitFor(kProbeLimit);
  const size_t count = done[0];
  return {{digests.get(), digests.get() + count}, ended && count < keys.size()};
}

}  // namespace

std::optional<int64_t> KeyOutOfRange(const Target& target, int usual,
                                     int most) {
  if (!target.model->keyed() || target.keys || most <= usual)
    return std::nullopt;
  // If even the first is at fault, its size is not the cause.
  std::vector<int64_t> keys = {usual};
  for (int64_t key = most; key > usual; key -= 1 + key / 6) keys.push_back(key);
  const Tried zeros = TryKeys(target, keys, 0);
  const Tried ones = TryKeys(target, keys, 1);
  const auto [zero, one] =
      std::mismatch(zeros.digests.begin(), zeros.digests.end(),
                    ones.digests.begin(), ones.digests.end());
  const bool zeros_ended = zero == zeros.digests.end();
  const bool ones_ended = one == ones.digests.end();
  const bool at_fault = (!zeros_ended && !ones_ended) ||
                        (zeros_ended && zeros.crashed) ||
                        (ones_ended && ones.crashed);
  const size_t index = zero - zeros.digests.begin();
  return at_fault && index > 0 ? std::optional(keys[index]) : std::nullopt;
}

}  // namespace linstress

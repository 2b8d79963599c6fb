// On Boost.Context's raw switch, because its fiber class unwinds an abandoned
// stack, and that would run a deadlocked structure's destructors.

#include "harness/explore/fiber.h"

#include <sys/mman.h>

#include <boost/context/detail/fcontext.hpp>
#include <cstdint>
#include <new>
#include <utility>

#include "absl/base/config.h"

#ifdef ABSL_HAVE_ADDRESS_SANITIZER
#include <sanitizer/asan_interface.h>
#endif
#ifdef ABSL_HAVE_THREAD_SANITIZER
#include <sanitizer/tsan_interface.h>
#endif

namespace linstress {
namespace {

namespace raw = boost::context::detail;

constexpr size_t kStackBytes = size_t{8} << 20;
constexpr size_t kGuardBytes = size_t{64} << 10;

}  // namespace

struct Fiber::Entry {
  static void Run(raw::transfer_t from) {
    Fiber& previous = *static_cast<Fiber*>(from.data);
    Fiber& self = *previous.next_;
    self.Resumed(previous, from.fctx);
    self.body_();
  }
};

Fiber::Fiber() {  // NOLINT(modernize-use-equals-default): not under TSan.
#ifdef ABSL_HAVE_THREAD_SANITIZER
  race_state_ = __tsan_get_current_fiber();
#endif
}

Fiber::Fiber(std::function<void()> body)
    : body_(std::move(body)),
      mapping_(static_cast<char*>(
          mmap(nullptr, kGuardBytes + kStackBytes, PROT_READ | PROT_WRITE,
               MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0))),
      stack_size_(kStackBytes) {
  if (reinterpret_cast<intptr_t>(mapping_) == -1) throw std::bad_alloc();
  mprotect(mapping_, kGuardBytes, PROT_NONE);
  stack_ = mapping_ + kGuardBytes;
  Restart();
}

Fiber::~Fiber() {
  if (mapping_ == nullptr) return;
#ifdef ABSL_HAVE_ADDRESS_SANITIZER
  ASAN_UNPOISON_MEMORY_REGION(stack_, stack_size_);
#endif
#ifdef ABSL_HAVE_THREAD_SANITIZER
  __tsan_destroy_fiber(race_state_);
#endif
  munmap(mapping_, kGuardBytes + kStackBytes);
}

void Fiber::Restart() {
#ifdef ABSL_HAVE_ADDRESS_SANITIZER
  ASAN_UNPOISON_MEMORY_REGION(stack_, stack_size_);
  fake_stack_ = nullptr;
#endif
#ifdef ABSL_HAVE_THREAD_SANITIZER
  if (race_state_ != nullptr) __tsan_destroy_fiber(race_state_);
  race_state_ = __tsan_create_fiber(0);
#endif
  context_ = raw::make_fcontext(mapping_ + kGuardBytes + stack_size_,
                                stack_size_, Entry::Run);
}

void Fiber::SwitchTo(Fiber& next) {
  next_ = &next;
#ifdef ABSL_HAVE_ADDRESS_SANITIZER
  __sanitizer_start_switch_fiber(&fake_stack_, next.stack_, next.stack_size_);
#endif
#ifdef ABSL_HAVE_THREAD_SANITIZER
  __tsan_switch_to_fiber(next.race_state_, 0);
#endif
  const raw::transfer_t from = raw::jump_fcontext(next.context_, this);
  Resumed(*static_cast<Fiber*>(from.data), from.fctx);
}

// NOLINTNEXTLINE(readability-convert-member-functions-to-static): not under
// ASan.
void Fiber::Resumed(Fiber& previous, void* previous_context) {
  previous.context_ = previous_context;
#ifdef ABSL_HAVE_ADDRESS_SANITIZER
  __sanitizer_finish_switch_fiber(fake_stack_, &previous.stack_,
                                  &previous.stack_size_);
#endif
}

}  // namespace linstress

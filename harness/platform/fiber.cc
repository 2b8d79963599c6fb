#include "harness/platform/fiber.h"

#include <dlfcn.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <cstdlib>
#include <new>
#include <optional>
#include <system_error>
#include <utility>

#include "absl/strings/string_view.h"
#include "harness/util/fixed_memory.h"

namespace linstress {
namespace {

constexpr size_t kGuardBytes = size_t{64} << 10;
constexpr size_t kBetweenStacks = size_t{32} << 20;
// Keys are destroyed in four rounds, and a sanitizer takes the last.
constexpr int kLastDestructorRound = 3;

std::optional<bool> fibers_are_carried;
// Stacks are kept by slot, since a target may start a thread in every
// execution.
std::array<char*, Fiber::kSlots> spare_stacks;

char* MapStack(int slot, size_t bytes) {
  char* mapping =
      MapNear(kStacksAddress + slot * kBetweenStacks, kGuardBytes + bytes);
  if (mapping == nullptr) throw std::bad_alloc();
  mprotect(mapping, kGuardBytes, PROT_NONE);
  return mapping + kGuardBytes;
}

// The program may have one though this library does not.
bool HasSanitizer() {
  for (const char* symbol :
       {"__asan_init", "__msan_init", "__tsan_get_report_data"}) {
    if (dlsym(RTLD_DEFAULT, symbol) != nullptr) return true;
  }
  return false;
}

std::unique_ptr<Fiber> MakeOfChosenKind(int slot, Fiber::Work* work) {
  return Fiber::AreRealThreads() ? MakeBatonFiber(slot, work)
                                 : MakeCarriedFiber(slot, work);
}

}  // namespace

void Fiber::ChooseKind() {
  if (fibers_are_carried) return;
  const char* wish = std::getenv("LINSTRESS_REAL_THREADS");
  fibers_are_carried = (wish == nullptr || absl::string_view(wish) != "1") &&
                       !HasSanitizer() && CanCarryFibers();
}

void Fiber::UseRealThreads() { fibers_are_carried = false; }

bool Fiber::AreRealThreads() {
  ChooseKind();
  return !*fibers_are_carried;
}

std::unique_ptr<Fiber> Fiber::Current() { return MakeOfChosenKind(0, nullptr); }

std::unique_ptr<Fiber> Fiber::Make(int slot, Work work) {
  return MakeOfChosenKind(slot, &work);
}

pthread_key_t Fiber::EndKey() {
  static const pthread_key_t key = [] {
    pthread_key_t made{};
    pthread_key_create(&made, [](void* value) {
      Fiber& self = *static_cast<Fiber*>(value);
      if (self.dismissed_) return;
      self.ending_ = true;
      // The thread has its slot for the key, so this allocates nothing.
      if (++self.destructor_rounds_ < kLastDestructorRound)
        pthread_setspecific(self.end_key_, value);
      else
        self.HandOver(self.work_.at_end());
    });
    return made;
  }();
  return key;
}

void Fiber::StartThread(int slot, Work work, bool takes_signals) {
  work_ = std::move(work);
  slot_ = slot;
  process_ = getpid();
  stack_ = std::exchange(spare_stacks.at(slot), nullptr);
  if (stack_ == nullptr) stack_ = MapStack(slot, 2 * kStackBytes);

  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  pthread_attr_setstack(&attributes, stack_, 2 * kStackBytes);
  sigset_t all;
  sigfillset(&all);
  if (!takes_signals) pthread_attr_setsigmask_np(&attributes, &all);
  end_key_ = EndKey();
  const int error = pthread_create(
      &handle_, &attributes,
      [](void* self) {
        pthread_setspecific(EndKey(), self);
        return static_cast<Fiber*>(self)->RunThread();
      },
      this);
  pthread_attr_destroy(&attributes);
  if (error != 0)
    throw std::system_error(error, std::generic_category(),
                            "cannot start a thread");
}

void Fiber::WatchForEnd(bool watches) {
  pthread_setspecific(end_key_, watches ? this : nullptr);
}

void* Fiber::JoinThread() {
  void* result = nullptr;
  if (process_ == getpid()) pthread_join(handle_, &result);
  spare_stacks.at(slot_) = std::exchange(stack_, nullptr);
  return result;
}

}  // namespace linstress

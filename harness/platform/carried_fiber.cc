// Each fiber's real thread is parked, and the caller's thread runs its code
// with its thread pointer. On Boost.Context's raw switch, because its fiber
// class unwinds an abandoned stack, and that would run a deadlocked structure's
// destructors.

#include <linux/futex.h>
#include <sched.h>
#include <sys/auxv.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <atomic>
#include <boost/context/detail/fcontext.hpp>
#include <cerrno>
#include <csignal>
#include <optional>
#include <thread>
#include <utility>

#include "harness/platform/fiber.h"
#include "harness/platform/thread_state.h"
#include "harness/util/process.h"
#include "linstress/internal/scheduler.h"

namespace linstress {

#ifdef __x86_64__

namespace {

namespace raw = boost::context::detail;

// HWCAP2_FSGSBASE.
constexpr uint64_t kKernelAllowsIt = 2;
constexpr size_t kParkingBytes = size_t{64} << 10;

void* ThreadPointer() {
  void* pointer = nullptr;
  asm volatile("rdfsbase %0" : "=r"(pointer));
  return pointer;
}

void SetThreadPointer(void* pointer) {
  asm volatile("wrfsbase %0" : : "r"(pointer) : "memory");
}

// raw::jump_fcontext, entered by a jump. It leaves by one, so a call would put
// the processor's prediction of returns out of step, and each return on the
// other fiber would be mispredicted.
[[gnu::always_inline]] inline raw::transfer_t Jump(raw::fcontext_t to,
                                                   void* data) {
  raw::transfer_t from;
  auto* jump = &raw::jump_fcontext;
  // It steps over the red zone, and changes what a call may.
  asm volatile(
      "sub $128, %%rsp; lea 1f(%%rip), %%rax; push %%rax; jmp *%%rcx; 1: add "
      "$128, %%rsp"
      : "=&a"(from.fctx), "=&d"(from.data), "+D"(to), "+S"(data), "+c"(jump)
      :
      : "r8", "r9", "r10", "r11", "xmm0", "xmm1", "xmm2", "xmm3", "xmm4",
        "xmm5", "xmm6", "xmm7", "xmm8", "xmm9", "xmm10", "xmm11", "xmm12",
        "xmm13", "xmm14", "xmm15", "cc", "memory");
  return from;
}

// The C library's would write errno, which is the running fiber's.
void BareFutex(std::atomic<int>& word, int operation, int value,
               const timespec* limit = nullptr) {
  int64_t number = SYS_futex;
  asm volatile("mov %4, %%r10; syscall"
               : "+a"(number)
               : "D"(&word), "S"(operation), "d"(value), "r"(limit)
               : "rcx", "r10", "r11", "memory");
}

class Gate {
 public:
  void Open() {
    open_ = 1;
    BareFutex(open_, FUTEX_WAKE_PRIVATE, 1);
  }
  void Await() {
    while (open_ == 0) BareFutex(open_, FUTEX_WAIT_PRIVATE, 0);
  }

 private:
  std::atomic<int> open_ = 0;
};

// Once any fiber has set its mask, this is the one that all had before.
constinit std::optional<uint64_t> first_signal_mask;
// This is the kernel thread's, unless the running fiber has changed it since.
constinit std::optional<uint64_t> known_signal_mask;

// Returns the mask before the change.
uint64_t ExchangeSignalMask(const uint64_t* mask) {
  uint64_t before = 0;
  int64_t number = SYS_rt_sigprocmask;
  asm volatile("mov $8, %%r10d; syscall"
               : "+a"(number)
               : "D"(SIG_SETMASK), "S"(mask), "d"(&before)
               : "rcx", "r10", "r11", "memory");
  return before;
}

uint64_t CurrentSignalMask() {
  if (!known_signal_mask) known_signal_mask = ExchangeSignalMask(nullptr);
  return *known_signal_mask;
}

// The body has the lower half of the thread's stack, so that it can be started
// anew. The thread's own frames are at the top, and it is parked between them.
class CarriedFiber : public Fiber {
 public:
  CarriedFiber(int slot, Work* work) : pointer_(ThreadPointer()) {
    if (work == nullptr) return;
    StartThread(slot, std::move(*work), /*takes_signals=*/false);
    parked_.Await();
    renewable_ = CanRenewThreads();
    CarriedFiber::Restart();
  }
  ~CarriedFiber() override {
    if (stack_ != nullptr) CarriedFiber::Join();
  }

  void SwitchTo(Fiber& next) override { HandOver(next); }

  void InheritSignalMask() override {
    if (first_signal_mask) signal_mask_ = CurrentSignalMask();
  }

  void Restart() override {
    signal_mask_.reset();
    context_ = raw::make_fcontext(stack_ + kStackBytes, kStackBytes, RunBody);
  }

  void* Join() override {
    dismissed_ = !ending_ || ended_in_place_;
    released_.Open();
    void* const result = JoinThread();
    return ended_in_place_ ? result_ : result;
  }

  std::optional<void*> Renew() override {
    if (!ended_in_place_ || !CanRenewThreads()) return std::nullopt;
    ResetThreadVariables(handle());
    ending_ = ended_in_place_ = false;
    Restart();
    return result_;
  }

 private:
  // On the real thread at first, and after the jump on whichever is to end it.
  void* RunThread() override {
    pointer_ = ThreadPointer();
    raw::jump_fcontext(raw::make_fcontext(stack_ + kStackBytes + kParkingBytes,
                                          kParkingBytes, Park),
                       this);
    if (dismissed_) internal::current_scheduler = nullptr;
    return result_;
  }

  static void Park(raw::transfer_t from) {
    CarriedFiber& self = *static_cast<CarriedFiber*>(from.data);
    self.thread_context_ = from.fctx;
    self.parked_.Open();
    self.released_.Await();
    raw::jump_fcontext(self.dismissed_ ? self.thread_context_ : self.context_,
                       nullptr);
  }

  static void RunBody(raw::transfer_t from) {
    CarriedFiber& previous = *static_cast<CarriedFiber*>(from.data);
    previous.context_ = from.fctx;
    CarriedFiber& self = *previous.next_;
    self.WatchForEnd(true);
    errno = 0;
    self.result_ = self.work_.body();
    self.ending_ = true;
    if (!self.renewable_) raw::jump_fcontext(self.thread_context_, nullptr);
    self.WatchForEnd(false);
    RunThreadDestructors();
    self.ended_in_place_ = true;
    self.HandOver(self.work_.at_end());
  }

  void HandOver(Fiber& next) final {
    next_ = &static_cast<CarriedFiber&>(next);
    if (first_signal_mask) [[unlikely]]
      SwitchSignalMask();
    SetThreadPointer(next_->pointer_);
    const raw::transfer_t from = Jump(next_->context_, this);
    if (from.data != nullptr)
      static_cast<CarriedFiber*>(from.data)->context_ = from.fctx;
  }

  [[gnu::noinline]] void SwitchSignalMask() {
    signal_mask_ = CurrentSignalMask();
    known_signal_mask = next_->signal_mask_.value_or(*first_signal_mask);
    if (known_signal_mask != signal_mask_)
      ExchangeSignalMask(&*known_signal_mask);
  }

  void* pointer_;
  std::optional<uint64_t> signal_mask_;
  raw::fcontext_t context_ = nullptr;
  CarriedFiber* next_ = nullptr;
  raw::fcontext_t thread_context_ = nullptr;
  void* result_ = nullptr;
  // It runs its own destructors, so that its real thread can stay parked.
  bool renewable_ = false;
  bool ended_in_place_ = false;
  Gate parked_;
  Gate released_;
};

// A switch of stacks would leave the shadow stack behind, and the next return
// would fault.
bool HasShadowStack() {
  // These are ARCH_SHSTK_STATUS and ARCH_SHSTK_SHSTK, from Linux 6.6.
  constexpr int kAskForFeatures = 0x5005;
  constexpr uint64_t kShadowStack = 1;
  uint64_t features = 0;
  return syscall(SYS_arch_prctl, kAskForFeatures, &features) == 0 &&
         (features & kShadowStack) != 0;
}

// Whether a thread pointer that the kernel was not told of lasts while another
// thread has the processor. It ends the process if the instruction is missing.
bool ThreadPointerLasts() {
  std::signal(SIGILL, [](int /*signal*/) { _exit(1); });
  cpu_set_t one;
  CPU_ZERO(&one);
  CPU_SET(sched_getcpu(), &one);
  if (sched_setaffinity(0, sizeof(one), &one) != 0) return false;
  std::atomic<void*> other = nullptr;
  std::atomic<int> turns = 0;
  std::atomic<bool> done = false;
  std::thread rival([&] {
    other = ThreadPointer();
    for (; !done; ++turns) sched_yield();
  });
  while (other == nullptr) sched_yield();
  void* const own = ThreadPointer();
  SetThreadPointer(other);
  const timespec nap{0, 50'000};
  std::atomic<int> never = 0;
  for (const int before = turns; turns == before;)
    BareFutex(never, FUTEX_WAIT_PRIVATE, 0, &nap);
  const bool lasted = ThreadPointer() == other;
  SetThreadPointer(own);
  done = true;
  rival.join();
  return lasted;
}

}  // namespace

void Fiber::KeepSignalMasks() {
  if (AreRealThreads()) return;
  if (!first_signal_mask) first_signal_mask = CurrentSignalMask();
  known_signal_mask.reset();
}

bool CanCarryFibers() {
  if (HasShadowStack()) return false;
  if ((getauxval(AT_HWCAP2) & kKernelAllowsIt) != 0) return true;
  // Some virtual machines allow it and do not say so.
  const absl::StatusOr<std::unique_ptr<Child>> child =
      Child::Start([] { return ThreadPointerLasts() ? "yes" : ""; });
  return child.ok() && (*child)->WaitFor(absl::Seconds(10)) &&
         (*child)->succeeded() && !(*child)->output().empty();
}

std::unique_ptr<Fiber> MakeCarriedFiber(int slot, Fiber::Work* work) {
  return std::make_unique<CarriedFiber>(slot, work);
}

#else

void Fiber::KeepSignalMasks() {}

bool CanCarryFibers() { return false; }

std::unique_ptr<Fiber> MakeCarriedFiber(int /*slot*/, Fiber::Work* /*work*/) {
  return nullptr;
}

#endif

}  // namespace linstress

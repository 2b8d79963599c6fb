// Each fiber runs on its own real thread, while it holds the baton.

#include <semaphore.h>

#include <csetjmp>
#include <utility>

#include "harness/platform/fiber.h"
#include "harness/util/fatal_signals.h"
#include "linstress/internal/scheduler.h"

namespace linstress {
namespace {

class BatonFiber : public Fiber {
 public:
  BatonFiber(int slot, Work* work) {
    sem_init(&baton_, 0, 0);
    if (work != nullptr)
      StartThread(slot, std::move(*work), /*takes_signals=*/true);
  }
  ~BatonFiber() override {
    if (stack_ != nullptr) BatonFiber::Join();
  }

  void SwitchTo(Fiber& next) override {
    HandOver(next);
    // NOLINTNEXTLINE(cert-err52-cpp): its destructors must not run.
    if (std::exchange(restarts_, false)) siglongjmp(start_, 1);
  }

  void Restart() override { restarts_ = true; }

  void* Join() override {
    dismissed_ = restarts_ = !ending_;
    sem_post(&baton_);
    return JoinThread();
  }

 private:
  void* RunThread() override {
    signal_stack_.UseOnThisThread();
    AwaitBaton();
    restarts_ = false;
    sigsetjmp(start_, /*savemask=*/1);
    if (dismissed_) {
      internal::current_scheduler = nullptr;
      return nullptr;
    }
    void* result = work_.body();
    ending_ = true;
    return result;
  }

  void HandOver(Fiber& next) override {
    sem_post(&static_cast<BatonFiber&>(next).baton_);
    AwaitBaton();
  }

  void AwaitBaton() {
    while (sem_wait(&baton_) != 0) continue;
  }

  sem_t baton_{};
  sigjmp_buf start_{};
  bool restarts_ = false;
  SignalStack signal_stack_;
};

}  // namespace

std::unique_ptr<Fiber> MakeBatonFiber(int slot, Fiber::Work* work) {
  return std::make_unique<BatonFiber>(slot, work);
}

}  // namespace linstress

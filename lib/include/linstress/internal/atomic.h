// Sync::Atomic of both policies. Include "linstress/sync.h".

#ifndef LINSTRESS_INTERNAL_ATOMIC_H_
#define LINSTRESS_INTERNAL_ATOMIC_H_

#include <atomic>
#include <bit>
#include <cstddef>
#include <type_traits>

#include "linstress/internal/real_thread.h"
#include "linstress/internal/scheduler.h"

namespace linstress::internal {

// std::atomic<T>, with an optional Site after each function's arguments. An
// operator cannot have one, and its site is its own name.
template <typename T, typename Probe>
class BasicAtomic {
  static constexpr bool kCounts =
      std::is_pointer_v<T> ||
      (std::is_integral_v<T> && !std::is_same_v<T, bool>);
  static constexpr bool kAdds = kCounts || std::is_floating_point_v<T>;
  static constexpr bool kMasks = kCounts && !std::is_pointer_v<T>;

 public:
  using Order = std::memory_order;
  using value_type = T;
  using difference_type =
      std::conditional_t<std::is_pointer_v<T>, std::ptrdiff_t, T>;

  static constexpr bool is_always_lock_free =
      std::atomic<T>::is_always_lock_free;

  constexpr BasicAtomic() : value_() {}
  // NOLINTNEXTLINE(*-explicit-constructor)
  constexpr BasicAtomic(T value) : value_(value) {}

  bool is_lock_free() const { return value_.is_lock_free(); }

  T load(Order order, Site site = Site::Here()) const {
    return Make<Operation::kLoad>(0, order, site,
                                  [&](auto how) { return value_.load(how); });
  }
  T load(Site site = Site::Here()) const { return load(Order::seq_cst, site); }

  void store(T value, Order order, Site site = Site::Here()) {
    Make<Operation::kStore>(value, order, site, [&](auto how) {
      value_.store(value, how);
      return value;
    });
  }
  void store(T value, Site site = Site::Here()) {
    store(value, Order::seq_cst, site);
  }

  T exchange(T value, Order order = Order::seq_cst, Site site = Site::Here()) {
    return Make<Operation::kExchange>(value, order, site, [&](auto how) {
      return value_.exchange(value, how);
    });
  }

  bool compare_exchange_strong(T& expected, T desired, Order success,
                               Order failure, Site site = Site::Here()) {
    if constexpr (kPerformable) {
      if (Performer* performer = CurrentPerformer())
        return PerformExchange(*performer, expected, desired, success, failure,
                               site, nullptr);
      return Unperformed(site, AccessKind::kUpdate, [&] {
        return WithConstantOrder</*kMayAcquire=*/true, /*kMayRelease=*/true>(
            Covering(success, failure), [&](auto how) {
              return value_.compare_exchange_strong(expected, desired, how);
            });
      });
    } else {
      probe_.Begin(At(site, AccessKind::kUpdate));
      return value_.compare_exchange_strong(expected, desired, success,
                                            failure);
    }
  }
  bool compare_exchange_strong(T& expected, T desired,
                               Order order = Order::seq_cst,
                               Site site = Site::Here()) {
    return compare_exchange_strong(expected, desired, order,
                                   FailureOrderOf(order), site);
  }
  // These fail spuriously only when a scheduler chooses that they do.
  bool compare_exchange_weak(T& expected, T desired, Order success,
                             Order failure, Site site = Site::Here()) {
    if constexpr (kPerformable) {
      if (Performer* performer = CurrentPerformer()) {
        bool spurious = false;
        return PerformExchange(*performer, expected, desired, success, failure,
                               site, &spurious) &&
               !spurious;
      }
    }
    return compare_exchange_strong(expected, desired, success, failure, site);
  }
  bool compare_exchange_weak(T& expected, T desired,
                             Order order = Order::seq_cst,
                             Site site = Site::Here()) {
    return compare_exchange_weak(expected, desired, order,
                                 FailureOrderOf(order), site);
  }

  T fetch_add(difference_type delta, Order order = Order::seq_cst,
              Site site = Site::Here()) requires kAdds {
    if constexpr (kCounts) {
      return Make<Operation::kAdd>(Scaled(delta), order, site, [&](auto how) {
        return value_.fetch_add(delta, how);
      });
    } else {
      T old = load(Order::relaxed, site);
      while (!compare_exchange_weak(old, old + delta, order, site)) continue;
      return old;
    }
  }
  T fetch_sub(difference_type delta, Order order = Order::seq_cst,
              Site site = Site::Here()) requires kAdds {
    if constexpr (kCounts) {
      return Make<Operation::kSubtract>(
          Scaled(delta), order, site,
          [&](auto how) { return value_.fetch_sub(delta, how); });
    } else {
      return fetch_add(-delta, order, site);
    }
  }
  T fetch_and(T mask, Order order = Order::seq_cst,
              Site site = Site::Here()) requires kMasks {
    return Make<Operation::kAnd>(mask, order, site, [&](auto how) {
      return value_.fetch_and(mask, how);
    });
  }
  T fetch_or(T mask, Order order = Order::seq_cst,
             Site site = Site::Here()) requires kMasks {
    return Make<Operation::kOr>(mask, order, site, [&](auto how) {
      return value_.fetch_or(mask, how);
    });
  }
  T fetch_xor(T mask, Order order = Order::seq_cst,
              Site site = Site::Here()) requires kMasks {
    return Make<Operation::kXor>(mask, order, site, [&](auto how) {
      return value_.fetch_xor(mask, how);
    });
  }

  void wait(T old, Order order = Order::seq_cst,
            Site site = Site::Here()) const {
    if constexpr (kPerformable) {
      if (Performer* performer = CurrentPerformer()) {
        while (Bits::Of(load(order, site)) == Bits::Of(old))
          performer->Await(At(site, AccessKind::kWait));
        return;
      }
    }
    Unperformed(site, AccessKind::kWait, [&] { value_.wait(old, order); });
  }
  void notify_one(Site site = Site::Here()) { Notify(/*all=*/false, site); }
  void notify_all(Site site = Site::Here()) { Notify(/*all=*/true, site); }

  // NOLINTBEGIN(*-explicit-constructor,*-unconventional-assign-operator)
  operator T() const { return load("operator T"); }
  T operator=(T value) {
    store(value, "operator=");
    return value;
  }
  // NOLINTEND(*-explicit-constructor,*-unconventional-assign-operator)
  T operator++() requires kCounts { return *this += 1; }
  T operator--() requires kCounts { return *this -= 1; }
  T operator++(int) requires kCounts {
    return fetch_add(1, Order::seq_cst, "operator++");
  }
  T operator--(int) requires kCounts {
    return fetch_sub(1, Order::seq_cst, "operator--");
  }
  T operator+=(difference_type delta) requires kAdds {
    return Wrapping(fetch_add(delta, Order::seq_cst, "operator+=")) + delta;
  }
  T operator-=(difference_type delta) requires kAdds {
    return Wrapping(fetch_sub(delta, Order::seq_cst, "operator-=")) - delta;
  }
  T operator&=(T mask) requires kMasks {
    return fetch_and(mask, Order::seq_cst, "operator&=") & mask;
  }
  T operator|=(T mask) requires kMasks {
    return fetch_or(mask, Order::seq_cst, "operator|=") | mask;
  }
  T operator^=(T mask) requires kMasks {
    return fetch_xor(mask, Order::seq_cst, "operator^=") ^ mask;
  }

  // A load that is no step, for code that watches the structure. Only `verify`
  // sees it, since that must know of all that threads share.
  T peek() const {
    if constexpr (kPerformable) {
      if (Performer* performer = CurrentPerformer();
          performer != nullptr && performer->SeesPeeks())
        return load(Order::seq_cst, "peek");
    }
    return value_.load();
  }

 private:
  static constexpr Order FailureOrderOf(Order order) {
    return order == Order::acq_rel   ? Order::acquire
           : order == Order::release ? Order::relaxed
                                     : order;
  }

  // Returns whether it read what was expected.
  bool PerformExchange(Performer& performer, T& expected, T desired,
                       Order success, Order failure, Site site,
                       bool* spurious) {
    const Bits wanted = Bits::Of(expected);
    AtomicRequest request(At(site, AccessKind::kUpdate),
                          Operation::kCompareExchange, kSizeOf<T>, success,
                          Bits::Of(desired), Show);
    request.expected = wanted;
    request.failure_order = failure;
    request.spurious = spurious;
    const Bits read = performer.Perform(request, probe_);
    // After a success `expected` may be another thread's.
    if (read != wanted) expected = read.As<T>();
    return read == wanted;
  }

  using Operation = AtomicOperation;

  static constexpr bool kPerformable = Probe::kActive &&
                                       std::has_single_bit(kSizeOf<T>) &&
                                       kSizeOf<T> <= sizeof(Bits);

  static AccessValue Show(Bits bits) { return AccessValue::Of(bits.As<T>()); }

  // Field by field: to copy what was just stored in pieces stalls the
  // processor.
  Access At(Site site, AccessKind kind) const {
    return {{site.name, site.line}, kind, &value_};
  }

  static auto Scaled(difference_type delta) {
    if constexpr (std::is_pointer_v<T>)
      return static_cast<size_t>(delta) * kSizeOf<std::remove_pointer_t<T>>;
    else
      return delta;
  }
  // An atomic integer wraps round even if it is signed.
  static auto Wrapping(T value) {
    if constexpr (kMasks)
      return static_cast<std::make_unsigned_t<T>>(value);
    else
      return value;
  }

  // Returns the weakest order that gives a compare-and-exchange both of these.
  static Order Covering(Order success, Order failure) {
    if (failure == Order::relaxed) return success;
    if (failure == Order::seq_cst || success == Order::relaxed) return failure;
    return success == Order::release ? Order::acq_rel : success;
  }

  // Makes an access that no scheduler performs. If one never could, the access
  // stays inline: NativeSync must be quick, and an object of an odd size does
  // synchronize unseen.
  template <typename Function>
  auto Unperformed(Site site, AccessKind kind, const Function& access) const {
    if constexpr (kPerformable) {
      return OnRealThread([&] {
        probe_.Begin(At(site, kind));
        return access();
      });
    } else {
      probe_.Begin(At(site, kind));
      return access();
    }
  }

  // `directly` takes the order, and makes the access unless the scheduler does.
  template <Operation kOperation, typename Operand, typename Function>
  T Make([[maybe_unused]] const Operand& operand, Order order, Site site,
         Function directly) const {
    if constexpr (kPerformable) {
      if (Performer* performer = CurrentPerformer()) {
        return performer
            ->Perform({At(site, KindOf(kOperation)), kOperation, kSizeOf<T>,
                       order, Bits::Of(operand), Show},
                      probe_)
            .template As<T>();
      }
      return Unperformed(site, KindOf(kOperation), [&] {
        return WithConstantOrder<kOperation != Operation::kStore,
                                 kOperation != Operation::kLoad>(order,
                                                                 directly);
      });
    } else {
      probe_.Begin(At(site, KindOf(kOperation)));
      return directly(order);
    }
  }

  void Notify(bool all, Site site) {
    if constexpr (kPerformable) {
      if (Performer* performer = CurrentPerformer())
        return performer->Notify(At(site, AccessKind::kNotify), all);
    }
    Unperformed(site, AccessKind::kNotify, [&] {
      if (all)
        value_.notify_all();
      else
        value_.notify_one();
    });
  }

  std::atomic<T> value_;
  [[no_unique_address]] Probe probe_;
};

}  // namespace linstress::internal

#endif  // LINSTRESS_INTERNAL_ATOMIC_H_

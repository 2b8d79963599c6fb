// The correct lazy list of docs/example, with the sync policy in place of
// instrumentation. scripts/bench.sh compares the two.

#include <linstress/sync.h>
#include <linstress/target.h>

#include <cstdint>
#include <mutex>
#include <optional>
#include <vector>

namespace {

template <typename Sync>
class LazyList {
 public:
  ~LazyList() {
    for (Node* node : allocated_) Sync::Delete(node);
  }

  bool contains(int64_t key) {
    Node* node = Find(key).current;
    return node != nullptr && node->key == key &&
           !node->marked.load("read-mark");
  }

  bool insert(int64_t key) {
    return Update(key, [&](Window at, bool found) {
      if (!found) at.previous->next.store(NewNode(key, at.current), "link");
      return !found;
    });
  }

  bool erase(int64_t key) {
    return Update(key, [&](Window at, bool found) {
      if (!found) return false;
      at.current->marked.store(true, "mark");
      at.previous->next.store(at.current->next.load("read-next"), "unlink");
      return true;
    });
  }

 private:
  struct Node {
    Node(int64_t node_key, Node* successor) : key(node_key), next(successor) {}

    const int64_t key;
    typename Sync::template Atomic<Node*> next;
    typename Sync::template Atomic<bool> marked{false};
    typename Sync::Mutex mutex;
  };

  // `current` is the first node that is not below the key, or null.
  struct Window {
    Node* previous;
    Node* current;
  };

  Window Find(int64_t key) {
    Window at{&head_, head_.next.load("find")};
    while (at.current != nullptr && at.current->key < key) {
      at = {at.current, at.current->next.load("find")};
    }
    return at;
  }

  template <typename Change>
  bool Update(int64_t key, Change change) {
    using Lock = linstress::Lock<typename Sync::Mutex>;
    while (true) {
      const Window at = Find(key);
      const Lock previous(at.previous->mutex, "lock", "unlock");
      std::optional<Lock> current;
      if (at.current != nullptr)
        current.emplace(at.current->mutex, "lock", "unlock");
      if (!IsValid(at)) continue;
      return change(at, at.current != nullptr && at.current->key == key);
    }
  }

  // The list may have changed between the search and the locks.
  static bool IsValid(Window at) {
    return !at.previous->marked.load("validate") &&
           at.previous->next.load("validate") == at.current;
  }

  // Nodes live as long as the list, to keep the example short.
  Node* NewNode(int64_t key, Node* successor) {
    const std::lock_guard lock(allocated_mutex_);
    return allocated_.emplace_back(Sync::template New<Node>(key, successor));
  }

  Node head_{0, nullptr};
  std::mutex allocated_mutex_;
  std::vector<Node*> allocated_;
};

}  // namespace

LINSTRESS_REGISTER_SET("lazy-list-fixed", LazyList<linstress::TestSync>);

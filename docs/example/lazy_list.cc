// The lazy list of Heller, Herlihy, Luchangco, Moir, Scherer and Shavit (2005),
// in ordinary C++. docs/tutorial.md finds what it leaves out.

#include <linstress/target.h>

#include <atomic>
#include <cstdint>
#include <memory>
#include <mutex>
#include <vector>

namespace {

template <bool kValidates>
class LazyList {
 public:
  bool contains(int64_t key) {
    Node* node = Find(key).current;
    return node != nullptr && node->key == key && !node->marked.load();
  }

  bool insert(int64_t key) {
    return Update(key, [&](Window at, bool found) {
      if (!found) at.previous->next.store(NewNode(key, at.current));
      return !found;
    });
  }

  bool erase(int64_t key) {
    return Update(key, [&](Window at, bool found) {
      if (!found) return false;
      at.current->marked.store(true);
      at.previous->next.store(at.current->next.load());
      return true;
    });
  }

 private:
  struct Node {
    Node(int64_t node_key, Node* successor) : key(node_key), next(successor) {}

    const int64_t key;
    std::atomic<Node*> next;
    std::atomic<bool> marked{false};
    std::mutex mutex;
  };

  // `current` is the first node that is not below the key, or null.
  struct Window {
    Node* previous;
    Node* current;
  };

  Window Find(int64_t key) {
    Window at{&head_, head_.next.load()};
    while (at.current != nullptr && at.current->key < key) {
      at = {at.current, at.current->next.load()};
    }
    return at;
  }

  template <typename Change>
  bool Update(int64_t key, Change change) {
    while (true) {
      const Window at = Find(key);
      const std::lock_guard previous(at.previous->mutex);
      std::unique_lock<std::mutex> current;
      if (at.current != nullptr) current = std::unique_lock(at.current->mutex);
      if (kValidates && !IsValid(at)) continue;
      return change(at, at.current != nullptr && at.current->key == key);
    }
  }

  // The list may have changed between the search and the locks.
  static bool IsValid(Window at) {
    return !at.previous->marked.load() &&
           at.previous->next.load() == at.current;
  }

  // Nodes live as long as the list, to keep the example short.
  Node* NewNode(int64_t key, Node* successor) {
    const std::lock_guard lock(allocated_mutex_);
    return allocated_.emplace_back(std::make_unique<Node>(key, successor))
        .get();
  }

  Node head_{0, nullptr};
  std::mutex allocated_mutex_;
  std::vector<std::unique_ptr<Node>> allocated_;
};

}  // namespace

LINSTRESS_REGISTER_SET("lazy-list", LazyList<false>);
LINSTRESS_REGISTER_SET("lazy-list-fixed", LazyList<true>);

// The operations on std::list's links, which libstdc++ keeps in its shared
// library. These take their place, and report each link that they access.

#include "harness/runtime/instrument/library_call.h"

namespace {

using linstress::instrument::WrappedCall;

// This is libstdc++'s layout. The list's own node closes the ring.
struct Link {
  Link* next;
  Link* previous;
};

void Connect(const WrappedCall& call, Link* first, Link* second) {
  call.Set(first->next, second);
  call.Set(second->previous, first);
}

// Makes `head` the list's own node of a ring that had `old_head` for that.
void TakeOver(const WrappedCall& call, Link* head, const Link* old_head,
              Link ends) {
  if (ends.next == old_head) return Connect(call, head, head);
  Connect(call, head, ends.next);
  Connect(call, ends.previous, head);
}

}  // namespace

// NOLINTBEGIN(bugprone-reserved-identifier,readability-identifier-naming):
// the linker fixes these names.

// _List_node_base::_M_hook puts a node before another.
LINSTRESS_WRAPPER void __wrap__ZNSt8__detail15_List_node_base7_M_hookEPS0_(
    Link* node, Link* position) {
  const WrappedCall call = LINSTRESS_WRAPPED_CALL;
  Connect(call, call.Get(position->previous), node);
  Connect(call, node, position);
}

LINSTRESS_WRAPPER void __wrap__ZNSt8__detail15_List_node_base9_M_unhookEv(
    Link* node) {
  const WrappedCall call = LINSTRESS_WRAPPED_CALL;
  Link* const next = call.Get(node->next);
  Connect(call, call.Get(node->previous), next);
}

// _M_transfer moves the nodes from `first` up to `end` before `position`.
LINSTRESS_WRAPPER void
__wrap__ZNSt8__detail15_List_node_base11_M_transferEPS0_S1_(Link* position,
                                                            Link* first,
                                                            Link* end) {
  if (position == end) return;
  const WrappedCall call = LINSTRESS_WRAPPED_CALL;
  Link* const last = call.Get(end->previous);
  Connect(call, call.Get(first->previous), end);
  Connect(call, call.Get(position->previous), first);
  Connect(call, last, position);
}

LINSTRESS_WRAPPER void __wrap__ZNSt8__detail15_List_node_base10_M_reverseEv(
    Link* head) {
  const WrappedCall call = LINSTRESS_WRAPPED_CALL;
  Link* node = head;
  do {
    Link* const next = call.Get(node->next);
    call.Set(node->next, call.Get(node->previous));
    call.Set(node->previous, next);
    node = next;
  } while (node != head);
}

LINSTRESS_WRAPPER void __wrap__ZNSt8__detail15_List_node_base4swapERS0_S1_(
    Link* a, Link* b) {
  const WrappedCall call = LINSTRESS_WRAPPED_CALL;
  const Link of_a = {call.Get(a->next), call.Get(a->previous)};
  const Link of_b = {call.Get(b->next), call.Get(b->previous)};
  TakeOver(call, a, b, of_b);
  TakeOver(call, b, a, of_a);
}

// NOLINTEND(bugprone-reserved-identifier,readability-identifier-naming)

# The library functions whose calls the linker sends to this folder.

# Each call names the functions of one file. That file is always linked, since
# a library that comes later on the command line may be the first to need it.
function(_linstress_wrap first)
  list(JOIN ARGV ",--wrap=" names)
  target_link_libraries(linstress_instrument INTERFACE
    "-Wl,--undefined=__wrap_${first},--wrap=${names}")
endfunction()

_linstress_wrap(__memcpy_chk __memmove_chk __memset_chk mempcpy __mempcpy_chk memccpy
  bcopy bzero explicit_bzero __explicit_bzero_chk
  strcpy __strcpy_chk stpcpy __stpcpy_chk strncpy __strncpy_chk stpncpy __stpncpy_chk
  strcat __strcat_chk strncat __strncat_chk strdup strndup
  memcmp bcmp strcmp strcoll strncmp strcasecmp strncasecmp
  memchr rawmemchr memrchr memmem strchr strchrnul strrchr strstr strcasestr
  strlen strnlen strpbrk strspn strcspn strsep strtok_r
  strtol strtoll strtoul strtoull strtof strtod atoi atol atoll atof
  __isoc23_strtol __isoc23_strtoll __isoc23_strtoul __isoc23_strtoull
  _ZSt11_Hash_bytesPKvmm)
_linstress_wrap(__vsnprintf_chk __vsprintf_chk __snprintf_chk __sprintf_chk
  vsnprintf vsprintf snprintf sprintf)
_linstress_wrap(
  _ZNSt8__detail15_List_node_base7_M_hookEPS0_
  _ZNSt8__detail15_List_node_base9_M_unhookEv
  _ZNSt8__detail15_List_node_base11_M_transferEPS0_S1_
  _ZNSt8__detail15_List_node_base10_M_reverseEv
  _ZNSt8__detail15_List_node_base4swapERS0_S1_)
_linstress_wrap(
  _ZSt18_Rb_tree_incrementPSt18_Rb_tree_node_base
  _ZSt18_Rb_tree_incrementPKSt18_Rb_tree_node_base
  _ZSt18_Rb_tree_decrementPSt18_Rb_tree_node_base
  _ZSt18_Rb_tree_decrementPKSt18_Rb_tree_node_base
  _ZSt29_Rb_tree_insert_and_rebalancebPSt18_Rb_tree_node_baseS0_RS_
  _ZSt28_Rb_tree_rebalance_for_erasePSt18_Rb_tree_node_baseRS_)
_linstress_wrap(_ZNSt6thread4joinEv)

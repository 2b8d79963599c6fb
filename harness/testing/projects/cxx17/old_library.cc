// linstress_instrument() must leave its standard alone, and must not show.

#ifdef EXPECTED_STANDARD
static_assert(__cplusplus == EXPECTED_STANDARD, "its standard has changed");
#endif

#ifdef __has_feature
#if __has_feature(thread_sanitizer) || !__has_feature(cxx_exceptions)
#error "a library would take another path"
#endif
#endif
#ifdef __SANITIZE_THREAD__
#error "a library would take another path"
#endif

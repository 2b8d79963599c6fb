/* linstress_instrument() puts this before each source, so it is valid in every
 * version of C.
 *
 * Some libraries take another path when they detect ThreadSanitizer, such as
 * stronger orders in place of a fence. The code that ships is to be tested, so
 * this makes each way of asking say no. */

#ifndef LINSTRESS_INTERNAL_HIDE_SANITIZER_H_
#define LINSTRESS_INTERNAL_HIDE_SANITIZER_H_

#pragma GCC system_header

#undef __SANITIZE_THREAD__

#ifdef __has_feature
#define thread_sanitizer linstress_hidden_feature
#define __thread_sanitizer__ linstress_hidden_feature
#endif

/* Clang expands those two only on their way through a macro. An extension is a
 * feature, or one that a later standard has and this one accepts. */
#ifdef __clang__
#undef __has_feature
#define __has_feature(name) __has_extension(name)
#endif

#endif /* LINSTRESS_INTERNAL_HIDE_SANITIZER_H_ */

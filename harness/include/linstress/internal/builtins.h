/* linstress_instrument() puts this before each source that GCC compiles, so it
 * is valid in every version of C.
 *
 * GCC expands a copy of a known size in place, after it has instrumented the
 * function, so nothing would see the accesses. -fno-builtin stops that only for
 * the plain names, and libstdc++ and _FORTIFY_SOURCE use the others. Here they
 * become ordinary calls of the same functions. */

#ifndef LINSTRESS_INTERNAL_BUILTINS_H_
#define LINSTRESS_INTERNAL_BUILTINS_H_

#if !defined(__clang__) && !defined(__ASSEMBLER__)
#pragma GCC system_header

#ifdef __cplusplus
extern "C" {
#endif

#define LINSTRESS_SIZE __SIZE_TYPE__
#define LINSTRESS_CALL(result, name, parameters)             \
  extern result __linstress_##name parameters __asm__(#name) \
      __attribute__((__nothrow__, __leaf__, __visibility__("default")));

LINSTRESS_CALL(void*, memcpy, (void*, const void*, LINSTRESS_SIZE))
LINSTRESS_CALL(void*, __memcpy_chk,
               (void*, const void*, LINSTRESS_SIZE, LINSTRESS_SIZE))
LINSTRESS_CALL(void*, mempcpy, (void*, const void*, LINSTRESS_SIZE))
LINSTRESS_CALL(void*, __mempcpy_chk,
               (void*, const void*, LINSTRESS_SIZE, LINSTRESS_SIZE))
LINSTRESS_CALL(void*, memmove, (void*, const void*, LINSTRESS_SIZE))
LINSTRESS_CALL(void*, __memmove_chk,
               (void*, const void*, LINSTRESS_SIZE, LINSTRESS_SIZE))
LINSTRESS_CALL(void*, memset, (void*, int, LINSTRESS_SIZE))
LINSTRESS_CALL(void*, __memset_chk,
               (void*, int, LINSTRESS_SIZE, LINSTRESS_SIZE))
LINSTRESS_CALL(int, memcmp, (const void*, const void*, LINSTRESS_SIZE))
LINSTRESS_CALL(char*, strcpy, (char*, const char*))
LINSTRESS_CALL(char*, __strcpy_chk, (char*, const char*, LINSTRESS_SIZE))
LINSTRESS_CALL(char*, stpcpy, (char*, const char*))
LINSTRESS_CALL(char*, __stpcpy_chk, (char*, const char*, LINSTRESS_SIZE))
LINSTRESS_CALL(char*, strcat, (char*, const char*))
LINSTRESS_CALL(char*, __strcat_chk, (char*, const char*, LINSTRESS_SIZE))
LINSTRESS_CALL(char*, strncpy, (char*, const char*, LINSTRESS_SIZE))
LINSTRESS_CALL(char*, __strncpy_chk,
               (char*, const char*, LINSTRESS_SIZE, LINSTRESS_SIZE))
LINSTRESS_CALL(char*, stpncpy, (char*, const char*, LINSTRESS_SIZE))
LINSTRESS_CALL(char*, __stpncpy_chk,
               (char*, const char*, LINSTRESS_SIZE, LINSTRESS_SIZE))
LINSTRESS_CALL(char*, strncat, (char*, const char*, LINSTRESS_SIZE))
LINSTRESS_CALL(char*, __strncat_chk,
               (char*, const char*, LINSTRESS_SIZE, LINSTRESS_SIZE))
LINSTRESS_CALL(int, __sprintf_chk,
               (char*, int, LINSTRESS_SIZE, const char*, ...))
LINSTRESS_CALL(int, __snprintf_chk,
               (char*, LINSTRESS_SIZE, int, LINSTRESS_SIZE, const char*, ...))
LINSTRESS_CALL(int, __vsprintf_chk,
               (char*, int, LINSTRESS_SIZE, const char*, __builtin_va_list))
LINSTRESS_CALL(int, __vsnprintf_chk,
               (char*, LINSTRESS_SIZE, int, LINSTRESS_SIZE, const char*,
                __builtin_va_list))

#undef LINSTRESS_CALL
#undef LINSTRESS_SIZE

#ifdef __cplusplus
}
#endif

#define __builtin_memcpy __linstress_memcpy
#define __builtin___memcpy_chk __linstress___memcpy_chk
#define __builtin_mempcpy __linstress_mempcpy
#define __builtin___mempcpy_chk __linstress___mempcpy_chk
#define __builtin_memmove __linstress_memmove
#define __builtin___memmove_chk __linstress___memmove_chk
#define __builtin_memset __linstress_memset
#define __builtin___memset_chk __linstress___memset_chk
#define __builtin_strcpy __linstress_strcpy
#define __builtin___strcpy_chk __linstress___strcpy_chk
#define __builtin_stpcpy __linstress_stpcpy
#define __builtin___stpcpy_chk __linstress___stpcpy_chk
#define __builtin_strcat __linstress_strcat
#define __builtin___strcat_chk __linstress___strcat_chk
#define __builtin_strncpy __linstress_strncpy
#define __builtin___strncpy_chk __linstress___strncpy_chk
#define __builtin_stpncpy __linstress_stpncpy
#define __builtin___stpncpy_chk __linstress___stpncpy_chk
#define __builtin_strncat __linstress_strncat
#define __builtin___strncat_chk __linstress___strncat_chk
#define __builtin___sprintf_chk __linstress___sprintf_chk
#define __builtin___snprintf_chk __linstress___snprintf_chk
#define __builtin___vsprintf_chk __linstress___vsprintf_chk
#define __builtin___vsnprintf_chk __linstress___vsnprintf_chk

/* Only later compilers expand this one, and C++ may call it in a constant. */
#if __GNUC__ >= 15 && defined(__cplusplus)
#define __builtin_memcmp(...)                                        \
  (__builtin_is_constant_evaluated() ? __builtin_memcmp(__VA_ARGS__) \
                                     : __linstress_memcmp(__VA_ARGS__))
#elif __GNUC__ >= 15
#define __builtin_memcmp __linstress_memcmp
#endif

#endif

#endif /* LINSTRESS_INTERNAL_BUILTINS_H_ */

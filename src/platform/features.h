/* Asks for POSIX under -std=c99 too. Each source file of the library reads this first. */
#if !defined(_XOPEN_SOURCE) && (defined(__STRICT_ANSI__) || defined(_POSIX_C_SOURCE))
#define _XOPEN_SOURCE 700
#endif

#pragma once

/// For a function of plain loops over pixels: it and all that it calls are also compiled for AVX2, and the
/// processor's copy is chosen when the program starts. Both copies round alike, since no operations are fused.
#if defined(__x86_64__) && !defined(__clang__) && !defined(__SANITIZE_ADDRESS__) && !defined(__SANITIZE_THREAD__)
#define POTTERS_WIDE_LOOPS [[gnu::target_clones("avx2", "default"), gnu::flatten]]
#else
#define POTTERS_WIDE_LOOPS
#endif

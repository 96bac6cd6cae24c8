#pragma once

/// For a function of plain loops over pixels: it and all that it calls are also compiled for AVX2 and AVX-512, and
/// the processor's copy is chosen when the program starts. All copies round alike, since no operations are fused.
#if defined(__x86_64__) && __GNUC__ >= 12 && !defined(__clang__) && !defined(__SANITIZE_ADDRESS__) && \
    !defined(__SANITIZE_THREAD__)
#define POTTERS_WIDE_LOOPS [[gnu::target_clones("arch=x86-64-v4", "avx2", "default"), gnu::flatten]]
#else
#define POTTERS_WIDE_LOOPS
#endif

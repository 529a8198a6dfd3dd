#include <cpuid.h>

// The bytes of the widest vectors that both the processor and the system have: 64, 32, or 0 below AVX2 with FMA.
int vector_bytes(void) {
  unsigned a, b, c, d, saved, high;
  const unsigned basic = bit_FMA | bit_AVX | bit_OSXSAVE;
  const unsigned wide = bit_AVX512F | bit_AVX512DQ | bit_AVX512BW | bit_AVX512VL;
  if (!__get_cpuid(1, &a, &b, &c, &d) || (c & basic) != basic) return 0;
  __asm__("xgetbv" : "=a"(saved), "=d"(high) : "c"(0));
  if ((saved & 0x06) != 0x06 || !__get_cpuid_count(7, 0, &a, &b, &c, &d) || !(b & bit_AVX2)) return 0;
  return (saved & 0xe0) == 0xe0 && (b & wide) == wide ? 64 : 32;
}

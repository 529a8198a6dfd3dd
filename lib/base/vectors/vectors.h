// The operations of ir.ts for AVX-512 and for AVX2, in GCC's and Clang's dialect. PRECISION is 32 or 64.
// Each must give the bits of its WebAssembly instruction; tests/full/vectors.check.js holds them against each other.
#include <immintrin.h>

#define JOIN(a, b, c, d) a##b##c##d
#define NAME(a, b, c, d) JOIN(a, b, c, d)

#ifdef __AVX512F__
#define BYTES 64
#define BITS 512
#else
#define BYTES 32
#define BITS 256
#endif

#if PRECISION == 32
typedef float real;
typedef int whole;
#define SUFFIX _ps
#define WHOLE _epi32
#define INDEX i32
#else
typedef double real;
typedef long long whole;
#define SUFFIX _pd
#define WHOLE _epi64
#define INDEX i64
#endif

typedef real floats __attribute__((vector_size(BYTES)));
typedef whole ints __attribute__((vector_size(BYTES)));
typedef long long bits __attribute__((vector_size(BYTES)));

// ON(_sqrt) is _mm512_sqrt_ps, or its like.
#define ON(operation) NAME(_mm, BITS, operation, SUFFIX)

// The memory begins at the first multiple of BYTES in its buffer. `padding` tells the caller where that is.
#define ALIGNED(buffer) ((floats *)(((__UINTPTR_TYPE__)(buffer) + BYTES - 1) & -BYTES))
int padding(char *buffer) { return (char *)ALIGNED(buffer) - buffer; }

// Taking zero away keeps the sign of a zero, which adding would not.
#define FLOATS(x) ((real)(x) - (floats){})
#define INTS(x) ((whole)(x) + (ints){})
#define SIGN ((ints)FLOATS(-0.0))

#ifdef __AVX512F__
#if PRECISION == 32
typedef __mmask16 bools;
#else
typedef __mmask8 bools;
#endif
#define BOOLS(x) ((bools)-(x))
#define BOOL_ANY(a) ((a) != 0)
#define COMPARE(a, b, how) NAME(_mm512_cmp, SUFFIX, _mask, )(a, b, how)
#define INT_EQ(a, b) NAME(_mm512_cmpeq, WHOLE, _mask, )((bits)(a), (bits)(b))
#define FLOAT_SELECT(mask, a, b) ON(_mask_blend)(mask, b, a)
#define ROUNDED(a, how) ON(_roundscale)(a, how | _MM_FROUND_NO_EXC)
#define GATHER(table, index) ON(NAME(_, INDEX, gather, ))((bits)(index), table, sizeof(real))
#else
typedef ints bools;
#define BOOLS(x) INTS(-(x))
#define BOOL_ANY(a) (ON(_movemask)((floats)(a)) != 0)
#define COMPARE(a, b, how) ((bools)ON(_cmp)(a, b, how))
#define INT_EQ(a, b) ((bools)((a) == (b)))
#define FLOAT_SELECT(mask, a, b) ON(_blendv)(b, a, (floats)(mask))
#define ROUNDED(a, how) ON(_round)(a, how | _MM_FROUND_NO_EXC)
#define GATHER(table, index) ON(NAME(_, INDEX, gather, ))(table, (bits)(index), sizeof(real))
#endif

#define BOOL_AND(a, b) ((bools)((a) & (b)))
#define BOOL_OR(a, b) ((bools)((a) | (b)))
#define BOOL_NOT(a) ((bools)~(a))
#define BOOL_SELECT(mask, a, b) ({ bools m = mask; BOOL_OR(BOOL_AND(m, a), BOOL_AND(BOOL_NOT(m), b)); })

#define FLOAT_EQ(a, b) COMPARE(a, b, _CMP_EQ_OQ)
#define FLOAT_NE(a, b) COMPARE(a, b, _CMP_NEQ_UQ)
#define FLOAT_LT(a, b) COMPARE(a, b, _CMP_LT_OQ)
#define FLOAT_GT(a, b) COMPARE(a, b, _CMP_GT_OQ)
#define FLOAT_LE(a, b) COMPARE(a, b, _CMP_LE_OQ)
#define FLOAT_GE(a, b) COMPARE(a, b, _CMP_GE_OQ)
// The instructions return their second operand after a NaN.
#define FLOAT_MIN(a, b) ON(_min)(b, a)
#define FLOAT_MAX(a, b) ON(_max)(b, a)
#define FLOAT_MADD(a, b, c) ON(_fmadd)(a, b, c)
#define FLOAT_NMADD(a, b, c) ON(_fnmadd)(a, b, c)
#define FLOAT_SQRT(a) ON(_sqrt)(a)
#define FLOAT_ABS(a) ((floats)((ints)(a) & ~SIGN))
#define FLOAT_NEG(a) ((floats)((ints)(a) ^ SIGN))
#define FLOAT_CEIL(a) ROUNDED(a, _MM_FROUND_TO_POS_INF)
#define FLOAT_FLOOR(a) ROUNDED(a, _MM_FROUND_TO_NEG_INF)
#define FLOAT_ROUND(a) ROUNDED(a, _MM_FROUND_TO_NEAREST_INT)

#define INT_NE(a, b) BOOL_NOT(INT_EQ(a, b))
#define INT_SELECT(mask, a, b) ((ints)FLOAT_SELECT(mask, (floats)(a), (floats)(b)))

#if PRECISION == 32
#define INT_FLOAT(a) __builtin_convertvector(a, floats)
#define INT_MIN_UNSIGNED(a, b) ((ints)NAME(_mm, BITS, _min_epu32, )((bits)(a), (bits)(b)))
// The instruction gives the least int for all that is out of range, and for a NaN.
static inline ints FLOAT_INT(floats a) {
  floats within = FLOAT_MIN(FLOAT_MAX(a, FLOATS(-0x1p31)), FLOATS(0x1.fffffep30));
  ints truncated = __builtin_convertvector(FLOAT_SELECT(FLOAT_EQ(a, a), within, FLOATS(0)), ints);
  return INT_SELECT(FLOAT_GE(a, FLOATS(0x1p31)), INTS(0x7fffffff), truncated);
}
#endif

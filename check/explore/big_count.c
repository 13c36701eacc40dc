#include "check/explore/big_count.h"

#include "base/basics.h"

#include <inttypes.h>
#include <math.h>

/* Two numbers below LARGE can be multiplied, also where a long double is a double. */
#define LARGE 1e100L
enum { LARGE_EXPONENT = 100 };

static long double log_factorial(uint64_t n) {
    int sign = 0;
    return lgammal_r((long double)n + 1, &sign);
}

/* The binomial coefficient is exact as long as it fits a word. */
void big_count_interleave(big_count *count, uint64_t first, uint64_t second) {
    const uint64_t fewer = smaller(first, second);
    const uint64_t more = first + second - fewer;
    uint64_t ways = 1;
    uint64_t i = 1;
    for (uint64_t product = 0; i <= fewer && !__builtin_mul_overflow(ways, more + i, &product); i++)
        ways = product / i;
    if (i > fewer) {
        count->digits *= (long double)ways;
    } else {
        const long double power =
            (log_factorial(more + fewer) - log_factorial(more) - log_factorial(fewer)) * M_LOG10El;
        const int64_t whole = (int64_t)power;
        count->digits *= exp10((double)(power - (long double)whole));
        count->exponent += whole;
    }
    if (count->digits >= LARGE) {
        count->digits /= LARGE;
        count->exponent += LARGE_EXPONENT;
    }
}

void big_count_add(big_count *to, big_count more) {
    const big_count greater = to->exponent > more.exponent ? *to : more;
    const big_count lesser = to->exponent > more.exponent ? more : *to;
    const int64_t gap = lesser.exponent - greater.exponent;
    *to = greater;
    to->digits += gap ? lesser.digits * powl(10, (long double)gap) : lesser.digits;
}

bool big_count_write(buffer *to, big_count count) {
    if (count.exponent == 0 && count.digits < 1e15L) {
        buffer_number(to, (uint64_t)roundl(count.digits));
        return true;
    }
    long double power = floorl(log10l(count.digits));
    long double leading = roundl(count.digits / powl(10, power - 4)) / 1e4L;
    if (leading >= 10) {
        leading /= 10;
        power++;
    }
    buffer_printf(to, "%.4Lfe+%" PRId64, leading, count.exponent + (int64_t)power);
    return false;
}

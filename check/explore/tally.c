#include "check/explore/tally.h"

#include <inttypes.h>
#include <math.h>

/* Two numbers below LARGE can be multiplied, also where a long double is a double. */
#define LARGE 1e100L
enum { LARGE_EXPONENT = 100 };

/* Each partial product is a whole number, so small results are exact. */
void tally_interleave(tally *tally, uint64_t first, uint64_t second) {
    const uint64_t fewer = first < second ? first : second;
    const uint64_t more = first + second - fewer;
    for (uint64_t i = 1; i <= fewer; i++) {
        tally->digits = tally->digits * (long double)(more + i) / (long double)i;
        if (tally->digits >= LARGE) {
            tally->digits /= LARGE;
            tally->exponent += LARGE_EXPONENT;
        }
    }
}

void tally_add(tally *to, tally more) {
    const tally greater = to->exponent > more.exponent ? *to : more;
    const tally lesser = to->exponent > more.exponent ? more : *to;
    const int64_t gap = lesser.exponent - greater.exponent;
    *to = greater;
    to->digits += gap ? lesser.digits * powl(10, (long double)gap) : lesser.digits;
}

void tally_write(buffer *to, tally tally, bool json) {
    if (tally.exponent == 0 && tally.digits < 1e15L) {
        buffer_number(to, (uint64_t)roundl(tally.digits));
        return;
    }
    long double power = floorl(log10l(tally.digits));
    long double leading = roundl(tally.digits / powl(10, power - 4)) / 1e4L;
    if (leading >= 10) {
        leading /= 10;
        power++;
    }
    buffer_printf(to, json ? "\"%.4Lfe+%" PRId64 "\"" : "%.4Lfe+%" PRId64, leading,
                  tally.exponent + (int64_t)power);
}

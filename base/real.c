#include "base/real.h"

#include <float.h>
#include <locale.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Switches this thread to the C locale, which glibc and musl supply without allocating. */
static locale_t enter_c_locale(void) {
    return uselocale(newlocale(LC_ALL_MASK, "C", (locale_t)0));
}

static void leave_c_locale(locale_t outer) {
    const locale_t plain = uselocale(outer);
    if (plain != outer)
        freelocale(plain);
}

real_text real_write(double real) {
    real_text out;
    const locale_t outer = enter_c_locale();
    /* %g drops trailing zeros, so only subnormals can need fewer than DBL_DIG digits. */
    int digits = fpclassify(real) == FP_SUBNORMAL ? 1 : DBL_DIG;
    do
        (void)snprintf(out.text, sizeof out.text, "%.*g", digits, real);
    while (++digits <= DBL_DECIMAL_DIG && strtod(out.text, NULL) != real);
    leave_c_locale(outer);
    const size_t whole = strspn(out.text, "-0123456789");
    if (!out.text[whole])
        memcpy(out.text + whole, ".0", sizeof ".0");
    return out;
}

double real_read(const char *text, char **end) {
    const locale_t outer = enter_c_locale();
    const double real = strtod(text, end);
    leave_c_locale(outer);
    return real;
}

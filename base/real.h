/* Floats as text, with a decimal point whatever the locale of the program that embeds us. */
#ifndef BASE_REAL_H
#define BASE_REAL_H

typedef struct {
    char text[40];
} real_text;

/* The fewest digits that read back as the same float. It never looks like an integer: "2.0",
 * "1e+20", "inf", "-nan". */
real_text real_write(double real);
/* strtod, in the C locale. */
double real_read(const char *text, char **end);

#endif

/* Plots as inline SVG. Every text in them is the program's own, and is written as it is.
 *
 * A `style` is a list of the page's CSS classes, which set `color`. Values that are not finite, or
 * that a logarithmic axis cannot show, are left out. */
#ifndef BENCH_PLOT_H
#define BENCH_PLOT_H

#include "base/buffer.h"

typedef struct {
    const char *name, *style;
    double value, low, high; /* there is a whisker if low < high */
} bar;

/* `unit` follows each value, behind a prefix such as m or M. */
void plot_bars(buffer *to, const char *title, const char *unit, const bar *bars, size_t count);

typedef struct {
    double x, y;
} point;

typedef struct {
    const char *name, *style;
    const point *points;
    size_t count;
    bool marked; /* with a dot at each point */
} series;

typedef struct {
    const char *title;
    const char *unit;
    unsigned base; /* of its logarithms; 0 for a linear axis, from 0 with whole ticks */
} axis;

void plot_lines(buffer *to, const char *title, axis x, axis y, const series *lines, size_t count);

#endif

/* A table that is filled cell by cell, and then written as aligned text or as HTML. */
#ifndef BENCH_GRID_H
#define BENCH_GRID_H

#include "base/buffer.h"

enum { MAX_COLUMNS = 16 };

/* All zero is an empty one. The first line holds the headings. */
typedef struct {
    unsigned labels; /* so many columns are aligned left, and the rest right */
    buffer cells;    /* each ends with a tab, and each line with a newline */
} grid;

/* For ASCII with no tab or newline. */
__attribute__((format(printf, 2, 3))) void grid_cell(grid *grid, const char *format, ...);
/* A dash for a NaN. */
void grid_number(grid *grid, double number, int decimals, const char *unit);
void grid_end_line(grid *grid);

/* Each frees the grid. */
void grid_to_text(grid grid, buffer *to);
void grid_to_html(grid grid, buffer *to);

#endif

#include "bench/grid.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

void grid_cell(grid *grid, const char *format, ...) {
    char text[64];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    buffer_printf(&grid->cells, "%s\t", text);
}

void grid_number(grid *grid, double number, int decimals, const char *unit) {
    if (isnan(number))
        grid_cell(grid, "-");
    else
        grid_cell(grid, "%.*f%s", decimals, number, unit);
}

void grid_end_line(grid *grid) {
    buffer_puts(&grid->cells, "\n");
}

typedef struct {
    const char *text;
    int length;
    unsigned line, column;
    bool last; /* of its line */
} cell;

/* Starts from all zero. False after the last cell. */
static bool next_cell(const grid *grid, cell *at) {
    at->column = !at->text || at->last ? 0 : at->column + 1;
    at->line += at->last;
    at->text = at->text ? at->text + at->length + 1 + at->last : buffer_text(&grid->cells);
    if (!*at->text || grid->cells.failed || at->column == MAX_COLUMNS)
        return false;
    at->length = (int)strcspn(at->text, "\t");
    at->last = at->text[at->length + 1] == '\n';
    return true;
}

void grid_to_text(grid grid, buffer *to) {
    int widths[MAX_COLUMNS] = {0};
    for (cell at = {0}; next_cell(&grid, &at);)
        widths[at.column] = at.length > widths[at.column] ? at.length : widths[at.column];
    for (cell at = {0}; next_cell(&grid, &at);)
        buffer_printf(to, "%*.*s%s", widths[at.column] * (at.column < grid.labels ? -1 : 1),
                      at.length, at.text, at.last ? "\n" : "  ");
    to->failed |= grid.cells.failed;
    buffer_free(&grid.cells);
}

void grid_to_html(grid grid, buffer *to) {
    buffer_puts(to, "<div class=wide><table>\n");
    for (cell at = {0}; next_cell(&grid, &at);) {
        buffer_printf(to, "%s<%s%s>", at.column ? "" : "<tr>", at.line ? "td" : "th",
                      at.column < grid.labels ? " class=label" : "");
        buffer_html(to, at.text, (size_t)at.length);
        buffer_puts(to, at.last ? "\n" : "");
    }
    buffer_puts(to, "</table></div>\n");
    to->failed |= grid.cells.failed;
    buffer_free(&grid.cells);
}

#include "bench/plot.h"

#include <math.h>

/* In the SVG's own units. */
enum { WIDTH = 520, HEIGHT = 290, LEFT = 70, RIGHT = 498, TOP = 12, BOTTOM = 246, MOST_TICKS = 8 };
enum { BAR_LEFT = 180, BAR_RIGHT = 450, BAR_PITCH = 26, BAR_HEIGHT = 16 };

/* Three digits and a decimal prefix. */
static void add_quantity(buffer *to, double value, const char *unit) {
    static const char *const prefixes[] = {"n", "µ", "m", "", "k", "M", "G", "T", "P", "E"};
    const double power = value > 0 ? fmin(fmax(floor(log10(value * 1.0005) / 3), -3), 6) : 0;
    buffer_printf(to, "%.3g%s%s%s", value / pow(1000, power), *unit ? " " : "",
                  prefixes[(int)power + 3], unit);
}

static void open_figure(buffer *to, const char *title, size_t height) {
    buffer_printf(to,
                  "<figure><figcaption>%s</figcaption>\n"
                  "<svg viewBox='0 0 %d %zu' role=img aria-label='%s'>\n",
                  title, WIDTH, height, title);
}

static void add_bar(buffer *to, const bar *bar, const char *unit, double most, size_t top) {
    const size_t middle = top + BAR_HEIGHT / 2;
    const double stretch = most > 0 ? (BAR_RIGHT - BAR_LEFT) / most : 0;
    buffer_printf(to, "<text x=%d y=%zu class=end>%s</text>", BAR_LEFT - 8, middle, bar->name);
    if (!isfinite(bar->value)) {
        buffer_printf(to, "<text x=%d y=%zu>given up</text>\n", BAR_LEFT, middle);
        return;
    }
    buffer_printf(to, "<rect x=%d y=%zu width=%.1f height=%d class='%s'/>", BAR_LEFT, top,
                  fmax(bar->value * stretch, 1), BAR_HEIGHT, bar->style);
    if (bar->low < bar->high)
        buffer_printf(to, "<path d='M%.1f %zuv8m0-4H%.1fm0-4v8' class='whisker'/>",
                      BAR_LEFT + bar->low * stretch, middle - 4, BAR_LEFT + bar->high * stretch);
    buffer_printf(to, "<text x=%.1f y=%zu>", BAR_LEFT + fmax(bar->value, bar->high) * stretch + 6,
                  middle);
    add_quantity(to, bar->value, unit);
    buffer_puts(to, "</text>\n");
}

void plot_bars(buffer *to, const char *title, const char *unit, const bar *bars, size_t count) {
    double most = 0;
    for (size_t i = 0; i < count; i++)
        most = fmax(most, fmax(bars[i].value, bars[i].high));
    open_figure(to, title, TOP + count * BAR_PITCH);
    for (size_t i = 0; i < count; i++)
        add_bar(to, &bars[i], unit, most, TOP + i * BAR_PITCH);
    buffer_puts(to, "</svg></figure>\n");
}

/* An axis that is fitted to its values. `low`, `high` and `step` are logarithms if it has a
 * base. */
typedef struct {
    axis axis;
    double from, to; /* where its ends are drawn */
    double low, high, step;
} ruler;

static double measure(const ruler *ruler, double value) {
    return ruler->axis.base ? log2(value) / log2(ruler->axis.base) : value;
}

static void include(ruler *ruler, double value) {
    const double measured = measure(ruler, value);
    if (isfinite(measured)) {
        ruler->low = fmin(ruler->low, measured);
        ruler->high = fmax(ruler->high, measured);
    }
}

static void round_to_ticks(ruler *ruler) {
    const double slack = 1e-9; /* for the rounding of logarithms */
    ruler->low = ruler->axis.base && !isnan(ruler->low) ? floor(ruler->low + slack) : 0;
    const double length = fmax(ruler->high - ruler->low - slack, 1);
    const double least = ceil(length / MOST_TICKS);
    const double decade = pow(10, floor(log10(least)));
    ruler->step = least <= decade       ? decade
                  : least <= 2 * decade ? 2 * decade
                  : least <= 5 * decade ? 5 * decade
                                        : 10 * decade;
    ruler->high = ruler->low + ceil(length / ruler->step) * ruler->step;
}

static double place(const ruler *ruler, double measured) {
    return ruler->from +
           (ruler->to - ruler->from) * (measured - ruler->low) / (ruler->high - ruler->low);
}

static void add_ticks(buffer *to, const ruler *ruler, bool upright) {
    for (int i = 0; ruler->low + i * ruler->step <= ruler->high; i++) {
        const double tick = ruler->low + i * ruler->step;
        const double at = place(ruler, tick);
        if (upright)
            buffer_printf(to, "<path d='M%d %.1fH%d' class='rule'/><text x=%d y=%.1f class=end>",
                          LEFT, at, RIGHT, LEFT - 6, at);
        else
            buffer_printf(to, "<path d='M%.1f %dV%d' class='rule'/><text x=%.1f y=%d class=middle>",
                          at, TOP, BOTTOM, at, BOTTOM + 14);
        if (ruler->axis.base == 2)
            buffer_printf(to, "%s%g", tick < 0 ? "1/" : "", exp2(fabs(tick)));
        else
            add_quantity(to, ruler->axis.base ? pow(ruler->axis.base, tick) : tick,
                         ruler->axis.unit);
        buffer_puts(to, "</text>\n");
    }
    if (upright)
        buffer_printf(to, "<text transform='translate(9 %d) rotate(-90)'", (TOP + BOTTOM) / 2);
    else
        buffer_printf(to, "<text x=%d y=%d", (LEFT + RIGHT) / 2, HEIGHT - 10);
    buffer_printf(to, " class=middle>%s</text>\n", ruler->axis.title);
}

/* Writes the points that can be shown, each between `before` and `after`. */
static void add_points(buffer *to, const series *line, const ruler *x, const ruler *y,
                       const char *before, const char *between, const char *after) {
    for (const point *at = line->points; at < line->points + line->count; at++) {
        const point drawn = {place(x, measure(x, at->x)), place(y, measure(y, at->y))};
        if (isfinite(drawn.x) && isfinite(drawn.y))
            buffer_printf(to, "%s%.1f%s%.1f%s", before, drawn.x, between, drawn.y, after);
    }
}

void plot_lines(buffer *to, const char *title, axis x, axis y, const series *lines, size_t count) {
    ruler across = {x, LEFT, RIGHT, NAN, NAN, 0};
    ruler up = {y, BOTTOM, TOP, NAN, NAN, 0};
    for (const series *line = lines; line < lines + count; line++) {
        for (size_t i = 0; i < line->count; i++) {
            include(&across, line->points[i].x);
            include(&up, line->points[i].y);
        }
    }
    round_to_ticks(&across);
    round_to_ticks(&up);
    open_figure(to, title, HEIGHT);
    add_ticks(to, &across, false);
    add_ticks(to, &up, true);
    for (const series *line = lines; line < lines + count; line++) {
        buffer_printf(to, "<g class='%s'><polyline points='", line->style);
        add_points(to, line, &across, &up, "", ",", " ");
        buffer_puts(to, "'/>");
        if (line->marked)
            add_points(to, line, &across, &up, "<circle r=3.5 cx=", " cy=", " />");
        buffer_puts(to, "</g>\n");
    }
    buffer_puts(to, "</svg><p class=legend>");
    for (const series *line = lines; count > 1 && line < lines + count; line++)
        buffer_printf(to, "<span><i class='%s'></i>%s</span> ", line->style, line->name);
    buffer_puts(to, "</figure>\n");
}

#include "check/view/view.h"

enum { LINE_BYTES = 60 };

/* As a line of a quoted label, in which Graphviz would expand backslashes and entities. */
static void flush_line(buffer *to, buffer *text) {
    buffer escaped = {0};
    buffer line = {.limit = LINE_BYTES};
    buffer_add(&line, text->text, text->length);
    buffer_html(&escaped, buffer_text(&line), line.length);
    for (const char *at = buffer_text(&escaped); *at; at++) {
        buffer_add(to, "\\", *at == '\\');
        buffer_add(to, *at == '\n' ? " " : at, 1);
    }
    buffer_puts(to, line.cut ? "…" : "");
    to->failed |= text->failed || line.failed || escaped.failed;
    buffer_clear(text);
    buffer_free(&line);
    buffer_free(&escaped);
}

/* A folded box is striped by the shares of its workers. */
static void put_fill(buffer *to, const run_box *box) {
    buffer_puts(to,
                box->moves > 1 ? ", style=striped, peripheries=2, fillcolor=\"" : ", fillcolor=\"");
    for (unsigned i = 0, left = box->moves; left; left -= box->by_colour[i++]) {
        if (box->by_colour[i] == left)
            buffer_printf(to, "%s90", worker_colours[i]);
        else if (box->by_colour[i])
            buffer_printf(to, "%s90;%.3f:", worker_colours[i],
                          0.99 * box->by_colour[i] / box->moves);
    }
    buffer_puts(to, "\"");
}

void view_dot(const drawing *drawing, outfile *out) {
    buffer *const to = &out->pending;
    buffer text = {0};
    buffer_puts(to, "digraph run {\n  graph [fontname=\"sans-serif\", labelloc=t, label=\"");
    buffer_puts(&text, drawing->trace->recipe.name);
    flush_line(to, &text);
    buffer_puts(to, "\"];\n  node [shape=box, style=\"rounded,filled\", fontname=\"sans-serif\", "
                    "fontsize=11];\n");
    for (size_t i = 0; i < drawing->boxes.count; i++) {
        const run_box *const box = &drawing->boxes.at[i];
        buffer_printf(to, "  m%zu [label=\"", i);
        label_box(&text, drawing, box);
        flush_line(to, &text);
        buffer_puts(to, "\\n");
        if (box->moves == 1) {
            const trace_move move =
                trace_reread(drawing->trace, drawing->order.nodes.at[box->node].line);
            label_move(&text, &move);
        } else {
            buffer_printf(&text, "%u moves", box->moves);
        }
        flush_line(to, &text);
        buffer_puts(to, "\"");
        put_fill(to, box);
        buffer_puts(to, "];\n");
    }
    for (size_t i = 0; i < drawing->arrows.count; i++)
        buffer_printf(to, "  m%u -> m%u;\n", drawing->arrows.at[i].from, drawing->arrows.at[i].to);
    buffer_puts(to, "}\n");
    buffer_free(&text);
}

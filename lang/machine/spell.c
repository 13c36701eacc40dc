/* A filtered endless set as a term that needs no model. Its conditions are joined by `and`, with
 * functions expanded, and the values that they captured in place of names. */
#include "base/list.h"
#include "lang/machine/machine.h"
#include "lang/print/printer.h"

/* For a name that only this file binds. */
#define NO_SLOT UINT32_MAX

typedef struct {
    printer printer;
    buffer text;
    size_t taken; /* of the text, by the pieces */
    LIST(value) pieces;
    const value *closure; /* a filter, and what it captured */
    /* Within the initial value of a shared function: the term that holds its key. */
    const char *entry;
    uint32_t arity;
} speller;

static void add_piece(speller *self, value piece) {
    if (is_none(piece) || !LIST_ADD(self->pieces, piece)) {
        value_release(piece);
        self->text.failed = true;
    }
}

static void take_text(speller *self) {
    add_piece(self, value_of_string(buffer_text(&self->text) + self->taken,
                                    self->text.length - self->taken));
    self->taken = self->text.length;
}

static void spell_value(speller *self, value of) {
    take_text(self);
    add_piece(self, value_retain(of));
}

static const filter *filter_in(const speller *self) {
    return object_of(self->closure[0]);
}

static void spell_captured(speller *self, const node *name) {
    spell_value(self, self->closure[filter_capture(filter_in(self)->node, name)]);
}

static void spell_initial(speller *self, const node *name, const char *entry) {
    const routine *const shared = filter_in(self)->condition.unit->tree->shared;
    if (name->kind != TERM_SHARED || !shared[name->index].body) {
        print(&self->printer, "undef");
        return;
    }
    self->entry = entry;
    self->arity = name->count;
    print(&self->printer, "%t", shared[name->index].body);
    self->entry = NULL;
}

/* A family was captured as [keys, values]. The term searches [key, keys, values]. */
static void spell_lookup(speller *self, const node *name) {
    printer *const printer = &self->printer;
    binding entry;
    enter_name(printer, &entry, NO_SLOT, "entry");
    const char *const e = entry.name;
    print(printer, "[head(concat([%s[2][i] | i in [0..length(%s[2]) - 1]", e, e);
    print(printer, " with to_list(%s[1])[i] = %s[0]], [", e, e);
    spell_initial(self, name, e);
    print(printer, name->count > 1 ? "])) | %s in [concat([[" : "])) | %s in [concat([", e);
    leave(printer);
    print_terms(printer, name, 0, false);
    print(printer, name->count > 1 ? "]], " : "], ");
    spell_captured(self, name);
    print(printer, ")]][0]");
}

static bool spell_name(printer *printer, const node *term, precedence least) {
    speller *const self = (speller *)printer;
    if (term->kind < TERM_BOUND || term->kind > TERM_DOMAIN ||
        (term->kind == TERM_BOUND && (self->entry || term->index >= filter_in(self)->node->index)))
        return false;
    if (self->entry) {
        print(printer, self->arity > 1 ? "%s[0][%u]" : "%s[0]", self->entry, term->index);
    } else if (term->kind == TERM_DOMAIN) {
        spell_captured(self, term->parts[0]);
        print(printer, "[0]");
    } else if (term->count) {
        spell_lookup(self, term);
    } else {
        /* It may be a negative number. */
        print(printer, least == BINDS_INDEX ? "(" : "");
        spell_captured(self, term);
        print(printer, least == BINDS_INDEX ? ")" : "");
    }
    return true;
}

static void spell_filters(speller *self, value parts, size_t enough) {
    printer *const printer = &self->printer;
    list_cursor cursor = list_begin(parts);
    print(printer, "{x | x in {");
    spell_value(self, list_next(&cursor));
    print(printer, "..}");
    for (size_t i = 1;
         i < list_length(parts) && !buffer_closed(&self->text) && self->text.length <= enough;
         i++) {
        self->closure = list_slots(object_of(list_next(&cursor)));
        const node *const of = filter_in(self)->node;
        binding element;
        print(printer, i == 1 ? " with " : " and ");
        enter_name(printer, &element, of->index, "x");
        print_term(printer, of->parts[1], list_length(parts) > 2 ? BINDS_AND : BINDS_NOTHING);
        leave(printer);
    }
    print(printer, "}");
    take_text(self);
}

value endless_spell(const endless_set *set, size_t enough) {
    const tree nothing = {.main = &(routine){0}};
    speller self = {0};
    self.printer = printer_open(&nothing, &self.text);
    self.printer.one_line = true;
    self.printer.rewrite_term = spell_name;
    spell_filters(&self, set->parts, enough);
    const value made = buffer_closed(&self.text)
                           ? NO_VALUE
                           : list_of(KIND_LIST, self.pieces.at, self.pieces.count);
    for (size_t i = 0; i < self.pieces.count; i++)
        value_release(self.pieces.at[i]);
    LIST_FREE(self.pieces);
    printer_close(&self.printer);
    buffer_free(&self.text);
    return made;
}

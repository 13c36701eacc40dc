/* The effect of a move as a tuple. Each update, call, spawn or output begins with a word that gives
 * its kind, which fixes its length, so different effects give different tuples. */
#include "check/explore/explorer.h"
#include "check/race.h"

#include <stdlib.h>

enum { UPDATE, CALL, SPAWN, WRITE, OUTPUT, PARTS };

static bool add_part(cell_list *to, uint64_t part, uint64_t detail, cell first) {
    return LIST_ADD(*to, word_cell(detail * PARTS + part)) && LIST_ADD(*to, first);
}

static bool add_agent(cell_list *to, const program *program, uint64_t part, uint64_t into,
                      const recasm_rule *rule, const recasm_value *locations) {
    bool added = add_part(to, part, into, pointer_cell(rule));
    for (unsigned i = 0; added && i < rule->count; i++)
        added = LIST_ADD(*to, location_cell(program, rule, i, locations[i]));
    return added;
}

static bool add_own(cell_list *to, const program *program, const step *step) {
    const recasm_move *const move = &step->move;
    bool added = LIST_ADD(*to, word_cell(move->stops));
    for (unsigned i = 0; added && i < move->rule->count; i++)
        if (move->assigned >> i & 1 &&
            !recasm_equal_(move->rule, i, move->now[i], move->batch->next[i]))
            added = add_part(to, UPDATE, i,
                             location_cell(program, move->rule, i, move->batch->next[i]));
    for (char *at = move->first; added && at < move->top; at = frame_after(at))
        added = add_agent(to, program, CALL, frame_at(at)->into, frame_at(at)->rule,
                          recasm_values_(frame_at(at)));
    for (size_t i = 0; added && i < step->spawns.count; i++)
        added = add_agent(to, program, SPAWN, 0, step->spawns.at[i].rule,
                          step->spawned_locations.at + step->spawns.at[i].first);
    return added;
}

static int by_stream(const void *a, const void *b) {
    return (int)((const emission *)a)->stream - (int)((const emission *)b)->stream;
}

tuple *effect_intern(catalog *catalog, const program *program, step *move, cell_list *scratch) {
    if (move->writes.count)
        sort_writes(program->type, move->writes.at, move->writes.count);
    if (move->outputs.count > 1)
        qsort(move->outputs.at, move->outputs.count, sizeof(emission), by_stream);
    scratch->count = 0;
    bool added = add_own(scratch, program, move);
    for (size_t i = 0; added && i < move->writes.count; i++) {
        const shared_write *const write = &move->writes.at[i];
        if (write->changes)
            added = add_part(scratch, WRITE, write->place.function,
                             object_cell(program, write->place.argument)) &&
                    LIST_ADD(*scratch, exact_cell(program, write->value));
    }
    for (size_t i = 0; added && i < move->outputs.count; i++)
        added = add_part(scratch, OUTPUT, move->outputs.at[i].stream,
                         object_cell(program, move->outputs.at[i].value));
    return added ? catalog_intern(catalog, scratch->at, scratch->count, NULL, NULL) : NULL;
}

/* The hash table of base/, with text as its key. It borrows the text. All zero is an empty one. */
#ifndef LANG_SYNTAX_NAMES_H
#define LANG_SYNTAX_NAMES_H

#include "base/table.h"

typedef struct {
    uint64_t hash;
    const char *name; /* ends with a NUL */
    size_t number;    /* for the table's user */
} name_entry;

typedef TABLE(name_entry) name_table;

/* `name` need not end with a NUL. */
static inline name_entry *names_find_bytes(const name_table *table, const char *name,
                                           size_t length) {
    name_entry *entry = TABLE_FIND(*table, hash_bytes(name, length));
    while (entry && (strncmp(entry->name, name, length) != 0 || entry->name[length]))
        entry = TABLE_NEXT(*table, entry);
    return entry;
}

static inline name_entry *names_find(const name_table *table, const char *name) {
    return names_find_bytes(table, name, strlen(name));
}

/* False if memory is short. */
static inline bool names_add(name_table *table, const char *name, size_t number) {
    name_entry *const entry = TABLE_ADD(*table, hash_bytes(name, strlen(name)));
    if (entry)
        *entry = (name_entry){entry->hash, name, number};
    return entry;
}

#endif

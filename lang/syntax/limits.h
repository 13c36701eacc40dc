/* The most that a model may ask for. Whatever is past a limit is refused with an error, so a pass
 * over a tree may recurse freely and count in 16 bits where a limit says so. */
#ifndef LANG_SYNTAX_LIMITS_H
#define LANG_SYNTAX_LIMITS_H

enum {
    MAX_SOURCE_BYTES = 16 << 20,
    /* The height of a tree, with macros and functions expanded. Each operator of `a + b + ...` and
     * each arm of `else if` is a level, which takes a pass some 400 bytes of stack. */
    MAX_NESTING = 4096,
    /* In a whole model, as written and again as expanded. */
    MAX_NODES = 1 << 20,
    MAX_NAME_BYTES = 255,
    /* Of a declaration, and so the arguments of a call or a location. */
    MAX_PARAMETERS = 255,
    /* Of one rule, its output included. */
    MAX_LOCALS = 4096,
    /* Names that are bound at once. */
    MAX_BOUND = 1024,
    /* Values that one step, or one term, works on at once. */
    MAX_REGISTERS = 65535,
    /* Filters of endless sets that ask about each other. */
    MAX_APPLICATIONS = 1000,
    MAX_DECLARATIONS = 65535,
    /* Of each severity; later ones are dropped. */
    MAX_DIAGNOSTICS = 20,
};

#endif

#include "check/program/call_log.h"

#include "runtime/describe.h"

/* A record is two bytes for its length and its mark, and then varints: the distance back to its
 * caller's record, or 0; its rule; its inputs. The rule and the inputs are XORed with the caller's,
 * which makes most of them one byte. */
enum { HEADER_BYTES = 2, RELEASED = 0x80, VARINT_BYTES = 10 };

static uint8_t *record_at(const call_log *calls, uint32_t stamp) {
    return (uint8_t *)calls->log.text + stamp;
}

static bool is_released(const call_log *calls, uint32_t stamp) {
    return *record_at(calls, stamp) & RELEASED;
}

static uint8_t *put_varint(uint8_t *to, uint64_t number) {
    for (; number >= 0x80; number >>= 7)
        *to++ = (uint8_t)(number | 0x80);
    *to++ = (uint8_t)number;
    return to;
}

static uint64_t take_varint(const uint8_t **from) {
    uint64_t number = 0;
    unsigned shift = 0;
    do {
        number |= (uint64_t)(**from & 0x7f) << shift;
        shift += 7;
    } while (*(*from)++ & 0x80);
    return number;
}

static call_level *top_of(const call_log *calls) {
    return &calls->levels.at[calls->levels.count - 1];
}

static uint32_t log_end(const call_log *calls) {
    return (uint32_t)calls->log.length;
}

/* Gives the running agent a new stamp. */
static bool add_record(call_log *calls) {
    call_level *const level = top_of(calls);
    const call_level *const caller = level > calls->levels.at ? level - 1 : NULL;
    const size_t most = HEADER_BYTES + VARINT_BYTES * (level->rule->inputs + (size_t)2);
    calls->log.length += !calls->log.length && buffer_reserve(&calls->log, 1); /* stamp 0 */
    if (calls->log.length > UINT32_MAX - most || !buffer_reserve(&calls->log, most))
        return false;
    level->stamp = log_end(calls);
    level->stamped = false;
    uint8_t *const record = record_at(calls, level->stamp);
    uint8_t *end = put_varint(record + HEADER_BYTES, caller ? level->stamp - caller->first : 0);
    end = put_varint(end, (uintptr_t)level->rule ^ (uintptr_t)(caller ? caller->rule : NULL));
    for (unsigned i = 0; i < level->rule->inputs; i++) {
        const bool shared = caller && i < caller->rule->inputs;
        end = put_varint(end, calls->inputs.at[level->inputs + i].u ^
                                  (shared ? calls->inputs.at[caller->inputs + i].u : 0));
    }
    record[0] = (uint8_t)((end - record) >> 8);
    record[1] = (uint8_t)(end - record);
    calls->log.length += (size_t)(end - record);
    return true;
}

static uint32_t later(uint32_t a, uint32_t b) {
    return a > b ? a : b;
}

/* Takes over what the hooks have noted about the running agent. */
static void settle(call_log *calls, probe *probe) {
    if (probe->stamped) {
        top_of(calls)->stamped = true;
        calls->needed = later(calls->needed, probe->now);
    }
    probe->stamped = false;
}

static void pop(call_log *calls) {
    const call_level left = *top_of(calls);
    calls->inputs.count = left.inputs;
    if (calls->needed < left.first)
        calls->log.length = left.first;
    if (--calls->levels.count)
        top_of(calls)->joined = later(top_of(calls)->joined, later(left.acquired, left.joined));
}

/* The top level is the running agent from now on. */
static bool resume(call_log *calls, probe *probe) {
    call_level *const level = top_of(calls);
    level->acquired = later(level->acquired, level->joined);
    level->callees.count = 0;
    if ((!level->stamp || is_released(calls, level->stamp)) && !add_record(calls))
        return false;
    if (!level->first)
        level->marked = level->first = level->stamp;
    level->callees_begin = log_end(calls);
    probe->now = level->stamp;
    probe->first_parallel = calls->levels.at->callees_begin;
    probe->serial = probe->parallel = (stamp_range){0};
    return true;
}

bool call_log_step(call_log *calls, probe *probe, size_t base, uint32_t number,
                   const recasm_rule *rule, const recasm_value *locations) {
    settle(calls, probe);
    for (; calls->levels.count > base; pop(calls)) {
        const call_level *const level = top_of(calls);
        if (level->number == number)
            return resume(calls, probe);
        if (number - level->callees.first < level->callees.count)
            break;
    }
    if (base && calls->levels.count == base)
        top_of(calls)->callees_begin = log_end(calls);
    const call_level added = {rule, calls->inputs.count, number,
                              .acquired = calls->levels.count ? top_of(calls)->acquired : 0};
    if (!LIST_RESERVE(calls->inputs, rule->inputs) || !LIST_ADD(calls->levels, added))
        return false;
    for (unsigned i = 1; i <= rule->inputs; i++)
        calls->inputs.at[calls->inputs.count++] = locations[i];
    return resume(calls, probe);
}

void call_log_called(call_log *calls, stamp_range callees) {
    top_of(calls)->callees = callees;
    top_of(calls)->callees_begin = log_end(calls);
}

bool call_log_return(call_log *calls, probe *probe, size_t base) {
    settle(calls, probe);
    while (calls->levels.count > base)
        pop(calls);
    return !base || resume(calls, probe);
}

bool call_log_precedes(const call_log *calls, probe *probe, uint32_t stamp) {
    if (surely_serial(probe, stamp))
        return true;
    /* The deepest level that had begun by then. */
    const call_level *level = calls->levels.at;
    for (size_t count = calls->levels.count; count > 1; count -= count / 2)
        level += level[count / 2].first <= stamp ? count / 2 : 0;
    if (level == top_of(calls) || stamp < level->callees_begin) {
        probe->serial = (stamp_range){level->first, level->callees_begin - level->first};
        return true;
    }
    const uint32_t acquired = top_of(calls)->acquired;
    if (acquired <= level->callees_begin)
        probe->parallel =
            (stamp_range){level->callees_begin, level[1].first - level->callees_begin};
    return stamp < acquired && is_released(calls, stamp);
}

/* Marks all that precedes the running move. Where a level has nothing new, none below it has. */
static void mark_released(call_log *calls) {
    for (size_t i = calls->levels.count; i-- > 0;) {
        call_level *const level = &calls->levels.at[i];
        const uint32_t end = level == top_of(calls) ? log_end(calls) : level->callees_begin;
        if (level->marked >= end && is_released(calls, level->stamp))
            break;
        *record_at(calls, level->stamp) |= RELEASED;
        while (level->marked < end) {
            uint8_t *const record = record_at(calls, level->marked);
            level->marked += (uint32_t)(record[0] & ~RELEASED) << 8 | record[1];
            record[0] |= RELEASED;
        }
    }
}

bool call_log_synchronise(call_log *calls, probe *probe, uintptr_t object, bool acquires,
                          bool releases) {
    sync_object *const used = TABLE_ENTER(calls->objects, object);
    if (!used)
        return false;
    settle(calls, probe);
    call_level *const level = top_of(calls);
    if (acquires)
        level->acquired = later(level->acquired, used->released);
    if (releases) {
        mark_released(calls);
        /* A stamp that is nowhere in the shadow is as good as new. */
        if (!level->stamped)
            *record_at(calls, level->stamp) &= (uint8_t)~RELEASED;
        used->released = later(used->released, calls->needed + 1);
    }
    return resume(calls, probe);
}

void call_log_describe(const call_log *calls, uint32_t stamp, char *text, size_t size) {
    LIST(const uint8_t *) chain = {0};
    *text = '\0';
    for (uint64_t back = 1; back; stamp -= (uint32_t)back) {
        const uint8_t *record = record_at(calls, stamp) + HEADER_BYTES;
        back = take_varint(&record);
        if (!LIST_ADD(chain, record)) {
            LIST_FREE(chain);
            return;
        }
    }
    /* Records are decoded from the main agent down, and shown the other way round. */
    recasm_value rule = {0};
    recasm_value locations[RECASM_MAX_LOCATIONS] = {0};
    for (size_t level = chain.count; level-- > 0;) {
        rule.u ^= take_varint(&chain.at[level]);
        recasm_rule shown = *(const recasm_rule *)rule.p;
        shown.hooks = NULL; /* its objects may be gone */
        for (unsigned i = 1; i < RECASM_MAX_LOCATIONS; i++)
            locations[i].u = i <= shown.inputs ? locations[i].u ^ take_varint(&chain.at[level]) : 0;
        char line[2 * VALUE_TEXT_BYTES + 16] = "";
        describe_level(&(recasm_agent){.rule = &shown, .locations = locations}, level, chain.count,
                       line, sizeof line);
        const size_t length = strlen(line);
        if (length && length + strlen(text) < size) {
            memmove(text + length, text, strlen(text) + 1);
            memcpy(text, line, length);
        }
    }
    LIST_FREE(chain);
}

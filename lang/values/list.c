#include "lang/values/list.h"

/* So few elements are copied, or walked over, without a thought. */
enum { FEW = 24, LEAST_ROOM = 6 };

static value empty_of(value_kind kind) {
    return kind == KIND_SET ? EMPTY_SET : EMPTY_LIST;
}

/* Its list is empty so far, and starts after `front` vacant slots. */
static list_chunk *chunk_create(value_kind kind, size_t front, size_t length, size_t back) {
    /* For a list that is too long, it asks for more than any limit allows, and so meets that
     * limit. */
    const size_t capacity = length > MAX_LIST_LENGTH ? SIZE_MAX / 64 : front + length + back;
    list_chunk *const made = object_create(kind, sizeof *made + capacity * sizeof(value), 1);
    if (!made)
        return NULL;
    made->list.length = 0;
    made->list.start = (uint32_t)front;
    made->list.base = recasm_pointer(made);
    made->capacity = (uint32_t)capacity;
    atomic_init(&made->outgrown, false);
    atomic_init(&made->claiming, false);
    atomic_init(&made->sums, NULL);
    for (size_t i = 0; i < front; i++)
        made->slots[i] = VACANT;
    for (size_t i = front + length; i < capacity; i++)
        made->slots[i] = VACANT;
    return made;
}

/* Room for a list to grow to twice its length. */
static size_t room_for(size_t length) {
    return length < LEAST_ROOM ? LEAST_ROOM : length < MAX_LIST_LENGTH / 2 ? length : 0;
}

/* Readies an object for holding `element`. */
RECASM_INLINE void admit(object *holder, value element) {
    const unsigned depth = depth_of(element);
    if (depth >= holder->depth)
        holder->depth = (uint16_t)(depth + (depth < UINT16_MAX));
    if (depth >= HASHED_DEPTH)
        value_hash(element);
}

/* These add to a chunk that is still being made. */

static void add_element(list_chunk *to, value element) {
    admit(&to->list.object, element);
    list_slots(&to->list)[to->list.length++] = value_retain(element);
}

static void add_run(list_chunk *to, const list_object *from, size_t start, size_t end) {
    const value *const items = list_slots(from);
    if (from->object.depth == 1) {
        memcpy(list_slots(&to->list) + to->list.length, items + start,
               (end - start) * sizeof *items);
        to->list.length += (uint32_t)(end - start);
        return;
    }
    for (size_t i = start; i < end; i++)
        add_element(to, items[i]);
}

static void add_list(list_chunk *to, value list) {
    if (!is_object(list))
        return;
    const list_object *from = object_of(list);
    for (; from->object.form == FORM_CELL; from = object_of(from->base))
        add_element(to, ((const list_cell *)from)->head);
    add_run(to, from, 0, from->length);
}

value list_create(value_kind kind, size_t capacity, value **slots) {
    list_chunk *const made = capacity ? chunk_create(kind, 0, capacity, 0) : NULL;
    *slots = made ? made->slots : NULL;
    return made ? value_of_object(made) : capacity ? NO_VALUE : empty_of(kind);
}

value list_seal(value list, size_t length) {
    if (!is_object(list))
        return list;
    list_chunk *const chunk = object_of(list);
    chunk->list.length = (uint32_t)length;
    for (size_t i = 0; i < length; i++)
        admit(&chunk->list.object, chunk->slots[i]);
    for (size_t i = length; i < chunk->capacity; i++)
        chunk->slots[i] = VACANT;
    if (length)
        return list;
    const value empty = empty_of(chunk->list.object.kind);
    value_release(list);
    return empty;
}

value list_discard(value list, size_t length) {
    value_release(list_seal(list, length));
    return NO_VALUE;
}

value list_of(value_kind kind, const value *items, size_t count) {
    value *slots = NULL;
    const value made = list_create(kind, count, &slots);
    for (size_t i = 0; slots && i < count; i++)
        slots[i] = value_retain(items[i]);
    return list_seal(made, count);
}

value list_range(value_kind kind, int64_t first, int64_t last) {
    if (last < first)
        return empty_of(kind);
    const uint64_t steps = (uint64_t)last - (uint64_t)first;
    value *slots = NULL;
    const value made = list_create(kind, steps + (steps < UINT64_MAX), &slots);
    for (size_t i = 0; slots && i <= steps; i++)
        if (is_none(slots[i] = value_of_integer(first + (int64_t)i)))
            return list_discard(made, i);
    return list_seal(made, steps + 1);
}

/* The chunk that a cell has been copied to, if any. The load pairs with the exchange in flatten. */
RECASM_INLINE value shortcut(value list) {
    list_cell *const cell = object_of(list);
    if (cell->list.object.form != FORM_CELL)
        return list;
    const value flat = {.u = atomic_load_explicit(&cell->flat, memory_order_acquire)};
    return flat.u ? flat : list;
}

static bool is_cell(value list) {
    return ((const object *)object_of(list))->form == FORM_CELL;
}

/* Borrowed: the same list, which is not empty, with no cell. */
static value flatten(value list) {
    list = shortcut(list);
    if (!is_cell(list))
        return list;
    list_cell *const cell = object_of(list);
    list_chunk *const made =
        chunk_create(KIND_LIST, room_for(cell->list.length), cell->list.length, 0);
    if (!made)
        return NO_VALUE;
    add_list(made, list);
    uint64_t earlier = 0;
    if (atomic_compare_exchange_strong(&cell->flat, &earlier, value_of_object(made).u))
        return value_of_object(made);
    value_release(value_of_object(made));
    return (value){.u = earlier};
}

/* Passes over up to a few cells, counting them off `*index`. */
static value skip_cells(value list, size_t *index) {
    list = shortcut(list);
    for (unsigned i = 0; i < FEW && *index && is_cell(list); i++, --*index)
        list = shortcut(((const list_object *)object_of(list))->base);
    return list;
}

const value *list_items(value of) {
    static const value nothing[1];
    if (!is_object(of))
        return nothing;
    of = flatten(of);
    return is_none(of) ? NULL : list_slots(object_of(of));
}

value list_element(value of, size_t index) {
    const value rest = skip_cells(of, &index);
    if (!is_cell(rest))
        return list_slots(object_of(rest))[index];
    if (index == 0)
        return ((const list_cell *)object_of(rest))->head;
    const value *const items = list_items(of);
    return items ? items[index + FEW] : NO_VALUE;
}

/* Of the chunk that `list` lies in. */
RECASM_INLINE value slice_beside(value list, size_t start, size_t length) {
    const list_object *const from = object_of(list);
    list_object *const made = object_create(from->object.kind, sizeof *made, from->object.depth);
    if (!made)
        return NO_VALUE;
    made->object.form = FORM_SLICE;
    made->length = (uint32_t)length;
    made->start = (uint32_t)start;
    made->base = value_retain(from->object.form == FORM_CHUNK ? list : from->base);
    return value_of_object(made);
}

static value slice_of_cells(value of, size_t start, size_t length) {
    size_t left = start;
    const value rest = skip_cells(of, &left);
    if (!is_cell(rest) || (left == 0 && length == list_length(rest)))
        return list_slice(rest, left, length);
    if (left == 0 && length <= FEW) {
        value items[FEW];
        list_cursor cursor = list_begin(rest);
        for (size_t i = 0; i < length; i++)
            items[i] = list_next(&cursor);
        return list_of(KIND_LIST, items, length);
    }
    const value flat = flatten(of);
    return is_none(flat) ? flat : list_slice(flat, start, length);
}

value list_slice(value of, size_t start, size_t length) {
    if (length == list_length(of))
        return value_retain(of);
    const list_object *const from = object_of(of);
    if (length == 0)
        return empty_of(from->object.kind);
    if (from->object.form == FORM_CELL)
        return slice_of_cells(of, start, length);
    return slice_beside(of, from->start + start, length);
}

/* Whether slot `index` of the chunk now holds `element`. A step that is taken twice finds its own
 * claim. Whoever sees a claim acquires what the claimant released: the element and its
 * neighbours. */
RECASM_INLINE bool claim(list_chunk *chunk, size_t index, value element) {
    if (index >= chunk->capacity || depth_of(element) >= chunk->list.object.depth)
        return false;
    uint64_t *const slot = &chunk->slots[index].u;
    uint64_t found = __atomic_load_n(slot, __ATOMIC_ACQUIRE);
    if (found != VACANT.u)
        return found == element.u;
    if (depth_of(element) >= HASHED_DEPTH)
        value_hash(element);
    /* Not a compare-and-swap on the slot: to ThreadSanitizer one that fails is a write, which races
     * with the winner's plain reads. The flag orders the claimants, and a loser copies. */
    if (atomic_exchange_explicit(&chunk->claiming, true, memory_order_acquire))
        return false;
    found = __atomic_load_n(slot, __ATOMIC_ACQUIRE);
    if (found == VACANT.u)
        __atomic_store_n(slot, value_retain(element).u, __ATOMIC_RELEASE);
    atomic_store_explicit(&chunk->claiming, false, memory_order_release);
    return found == VACANT.u || found == element.u;
}

static value cell_create(value first, value list) {
    list_cell *const made = object_create(KIND_LIST, sizeof *made, depth_of(list));
    if (!made)
        return NO_VALUE;
    admit(&made->list.object, first);
    made->list.object.form = FORM_CELL;
    made->list.length = (uint32_t)list_length(list) + 1;
    made->list.base = value_retain(list);
    made->head = value_retain(first);
    atomic_init(&made->flat, 0);
    return value_of_object(made);
}

/* Whether a long list may move to a new chunk. The making of its chunk pays for one such copy. */
static bool may_move(const list_object *list) {
    list_chunk *const chunk = object_of(list->base);
    return list->object.form != FORM_CELL && list->start == 0 &&
           !atomic_exchange_explicit(&chunk->outgrown, true, memory_order_relaxed);
}

value list_prepend(value first, value list) {
    const size_t length = list_length(list);
    if (length >= MAX_LIST_LENGTH)
        return NO_VALUE;
    if (length) {
        list = shortcut(list);
        const list_object *const from = object_of(list);
        if (!is_cell(list) && claim(object_of(from->base), (size_t)from->start - 1, first))
            return slice_beside(list, from->start - 1, length + 1);
        if (length > FEW && !may_move(from))
            return cell_create(first, list);
    }
    list_chunk *const made = chunk_create(KIND_LIST, room_for(length), length + 1, 0);
    if (!made)
        return NO_VALUE;
    add_element(made, first);
    add_list(made, list);
    return value_of_object(made);
}

/* `list` with `count` more elements behind it, from `more`. */
static value extend(value list, const value *more, size_t count) {
    const size_t length = list_length(list);
    if (length && length + count <= MAX_LIST_LENGTH && !is_cell(list = shortcut(list))) {
        const list_object *const from = object_of(list);
        size_t claimed = 0;
        while (claimed < count &&
               claim(object_of(from->base), from->start + length + claimed, more[claimed]))
            claimed++;
        if (claimed == count)
            return slice_beside(list, from->start, length + count);
    }
    list_chunk *const made = chunk_create(kind_of(list), 0, length + count, room_for(length));
    if (!made)
        return NO_VALUE;
    add_list(made, list);
    for (size_t i = 0; i < count; i++)
        add_element(made, more[i]);
    return value_of_object(made);
}

value list_append(value list, value last) {
    return extend(list, &last, 1);
}

value list_splice(value set, size_t index, value inserted) {
    const list_object *const from = object_of(set);
    const bool inserts = !is_none(inserted);
    list_chunk *const made =
        chunk_create(KIND_SET, 0, inserts ? from->length + (size_t)1 : from->length - 1, 0);
    if (!made)
        return NO_VALUE;
    add_run(made, from, 0, index);
    if (inserts)
        add_element(made, inserted);
    add_run(made, from, index + !inserts, from->length);
    return value_of_object(made);
}

/* Consumes `list`, and puts a few elements before or behind it. */
static value attach(value list, value few, bool before) {
    const value *const items = list_items(few);
    size_t count = list_length(few);
    if (!items) {
        value_release(list);
        return NO_VALUE;
    }
    for (; count && !is_none(list); count = before ? count - 1 : 0) {
        const value longer =
            before ? list_prepend(items[count - 1], list) : extend(list, items, count);
        value_release(list);
        list = longer;
    }
    return list;
}

value list_concat(const value *lists, size_t count) {
    size_t length = 0;
    size_t longest = 0;
    for (size_t i = 0; i < count; i++) {
        length += list_length(lists[i]);
        longest = list_length(lists[i]) > list_length(lists[longest]) ? i : longest;
    }
    const size_t others = length - list_length(lists[longest]);
    if (others == 0 || (others <= FEW && length > 2 * FEW)) {
        value made = value_retain(lists[longest]);
        for (size_t i = longest + 1; i < count; i++)
            made = attach(made, lists[i], false);
        for (size_t i = longest; i-- > 0;)
            made = attach(made, lists[i], true);
        return made;
    }
    list_chunk *const made = chunk_create(KIND_LIST, 0, length, 0);
    for (size_t i = 0; made && i < count; i++)
        add_list(made, lists[i]);
    return made ? value_of_object(made) : NO_VALUE;
}

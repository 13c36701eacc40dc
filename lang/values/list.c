#include "lang/values/list.h"

/* Up to FEW elements are simply copied, and up to FEW cells simply walked. */
enum { FEW = 24, LEAST_ROOM = 6 };
/* In copies of one element: following a cell's link, and making a cell. Slicing recurses
 * through so many cells at most. */
enum { WALK_COST = 4, CELL_COST = 64, DEEPEST_SLICE = 1000 };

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

/* Raises the holder's depth above the element's, and hashes a deep element now. */
RECASM_INLINE void admit(object *holder, value element) {
    const unsigned depth = depth_of(element);
    if (depth >= holder->depth)
        holder->depth = (uint16_t)(depth + (depth < UINT16_MAX));
    if (depth >= HASHED_DEPTH)
        value_hash(element);
}

/* The chunk that a cell has been copied to, if any. The load pairs with the exchange in flatten. */
RECASM_INLINE value shortcut(value list) {
    list_cell *const cell = object_of(list);
    if (!is_cell(&cell->list))
        return list;
    const value flat = {.u = atomic_load_explicit(&cell->flat, memory_order_acquire)};
    return flat.u ? flat : list;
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
    const uint32_t length = to->list.length + (uint32_t)list_length(list);
    value *last = list_slots(&to->list) + length;
    const list_object *from = object_of(list);
    for (; is_cell(from); from = object_of(shortcut(from->base))) {
        const value element = ((const list_cell *)from)->element;
        if (from->object.form == FORM_FRONT) {
            add_element(to, element);
        } else {
            admit(&to->list.object, element);
            *--last = value_retain(element);
        }
    }
    add_run(to, from, 0, from->length);
    to->list.length = length;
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
    uint64_t common = TAG_INTEGER; /* a loop that the compiler can vectorise */
    for (size_t i = 0; i < length; i++)
        common &= chunk->slots[i].u;
    for (size_t i = 0; !common && i < length; i++)
        if (!is_small(chunk->slots[i]))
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

/* Borrowed: the same list, which is not empty, with no cell. */
static value flatten(value list) {
    list = shortcut(list);
    list_cell *const cell = object_of(list);
    if (!is_cell(&cell->list))
        return list;
    const size_t room = room_for(cell->list.length);
    const bool front = cell->list.object.form == FORM_FRONT;
    list_chunk *const made =
        chunk_create(KIND_LIST, front ? room : 0, cell->list.length, front ? 0 : room);
    if (!made)
        return NO_VALUE;
    add_list(made, list);
    uint64_t earlier = 0;
    if (atomic_compare_exchange_strong(&cell->flat, &earlier, value_of_object(made).u))
        return value_of_object(made);
    value_release(value_of_object(made));
    return (value){.u = earlier};
}

/* Where an element is, or NULL if that is behind more than so many `cells`. */
static const value *locate(value of, size_t index, size_t cells) {
    const list_object *list = object_of(shortcut(of));
    for (; is_cell(list); list = object_of(shortcut(list->base))) {
        const bool front = list->object.form == FORM_FRONT;
        if (index == (front ? 0 : list->length - 1))
            return &((const list_cell *)list)->element;
        if (cells-- == 0)
            return NULL;
        index -= front;
    }
    return list_slots(list) + index;
}

/* The cells of a list, if going through them at `cost` each is cheaper than a copy; else 0. That
 * counts the earlier walks of this list, and one of each list that it grew from. The count is only
 * a guide, so threads may lose each other's. */
static size_t afford_walk(value of, size_t cost) {
    list_cell *const outermost = object_of(shortcut(of));
    const list_object *list = &outermost->list;
    if (!is_cell(list))
        return 0;
    const size_t length = list->length;
    const size_t before = atomic_load_explicit(&outermost->walked, memory_order_relaxed);
    size_t cells = 0;
    for (; is_cell(list); list = object_of(shortcut(list->base))) {
        cells++;
        if (before + cells * cells * cost / 2 > length)
            return 0;
    }
    atomic_store_explicit(&outermost->walked, before + cells * cost, memory_order_relaxed);
    return cells;
}

const value *list_items(value of) {
    static const value nothing[1];
    if (!is_object(of))
        return nothing;
    if (is_cell(object_of(of)))
        of = flatten(of);
    return is_none(of) ? NULL : list_slots(object_of(of));
}

value list_element(value of, size_t index) {
    const value *near = locate(of, index, FEW);
    if (!near)
        near = locate(of, index, afford_walk(of, WALK_COST));
    if (near)
        return *near;
    /* The copy goes on an inner cell, where it outlives a `take` or a `replace` of the end. */
    value inner = shortcut(of);
    for (unsigned i = 0; i < FEW / 2; i++)
        inner = is_cell(object_of(inner)) ? shortcut(((const list_object *)object_of(inner))->base)
                                          : inner;
    return is_none(flatten(inner)) ? NO_VALUE : *locate(of, index, SIZE_MAX);
}

/* If there is no memory for a flat copy, the cursor searches the cells for each element. */
list_cursor list_resume(value of, size_t passed) {
    const size_t left = list_length(of) - passed;
    const value *const items = list_items(of);
    if (items)
        return list_cursor_over(items + passed, left);
    const value *const next = locate(of, passed, SIZE_MAX);
    return (list_cursor){next, next + 1, left > 1 ? of : EMPTY_LIST, passed + 1};
}

/* A new slice of the chunk that `list` lies in. `start` counts from the chunk's first slot. */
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

/* Copies up to FEW elements, if they are near. */
static bool locate_few(value of, size_t start, size_t length, value *items) {
    for (size_t i = 0; i < length; i++) {
        const value *const near = locate(of, start + i, FEW);
        if (!near)
            return false;
        items[i] = *near;
    }
    return true;
}

static value cell_create(value list, list_form side, value element);

/* Slices what lies under the outermost cell, and puts that cell's element back if it is wanted. */
static value slice_through(value of, size_t start, size_t length) {
    const list_cell *const cell = object_of(of = shortcut(of));
    if (!is_cell(&cell->list) || length == cell->list.length)
        return list_slice(of, start, length);
    const bool front = cell->list.object.form == FORM_FRONT;
    const bool wanted = front ? start == 0 : start + length == cell->list.length;
    if (wanted && length == 1)
        return list_of(KIND_LIST, &cell->element, 1);
    const value rest = slice_through(cell->list.base, start - (front && !wanted), length - wanted);
    if (!wanted || is_none(rest))
        return rest;
    const value made = cell_create(rest, cell->list.object.form, cell->element);
    value_release(rest);
    return made;
}

static value slice_of_cells(value of, size_t start, size_t length) {
    value rest = shortcut(of);
    const list_object *list = object_of(rest);
    size_t first = start;
    for (unsigned i = 0; i < FEW && is_cell(list); i++) {
        const bool front = list->object.form == FORM_FRONT;
        if (front ? first == 0 : first + length == list->length)
            break;
        first -= front;
        list = object_of(rest = shortcut(list->base));
    }
    if (!is_cell(list) || length == list->length)
        return list_slice(rest, first, length);
    value items[FEW];
    if (length <= FEW && locate_few(rest, first, length, items))
        return list_of(KIND_LIST, items, length);
    const size_t cells = length > FEW ? afford_walk(of, CELL_COST) : 0;
    if (cells && cells <= DEEPEST_SLICE)
        return slice_through(of, start, length);
    const value flat = flatten(of);
    return is_none(flat) ? flat : list_slice(flat, start, length);
}

value list_slice(value of, size_t start, size_t length) {
    if (length == list_length(of))
        return value_retain(of);
    const list_object *const from = object_of(of);
    if (length == 0)
        return empty_of(from->object.kind);
    if (is_cell(from))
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

static value cell_create(value list, list_form side, value element) {
    list_cell *const made = object_create(KIND_LIST, sizeof *made, depth_of(list));
    if (!made)
        return NO_VALUE;
    admit(&made->list.object, element);
    made->list.object.form = (uint8_t)side;
    made->list.length = (uint32_t)list_length(list) + 1;
    made->list.base = value_retain(list);
    made->element = value_retain(element);
    atomic_init(&made->flat, 0);
    atomic_init(&made->walked, 0);
    return value_of_object(made);
}

/* The index of the slot next to a list, which is past the chunk's capacity if there is none. */
RECASM_INLINE size_t slot_beside(const list_object *list, list_form side) {
    return side == FORM_FRONT ? (size_t)list->start - 1 : (size_t)list->start + list->length;
}

/* Whether one of the outermost cells keeps a copy of itself alive. */
static bool holds_copy(const list_object *list) {
    for (unsigned i = 0; i < 2 * FEW && is_cell(list); i++, list = object_of(list->base))
        if (!same_word(shortcut(list->base), list->base))
            return true;
    return false;
}

/* Whether a long list may move to a new chunk. The making of its chunk pays for one such copy, and
 * so does that of a cell's copy, of which a chain would otherwise keep any number. */
static bool may_move(const list_object *list, list_form side) {
    if (is_cell(list))
        return list->length % FEW == 0 && holds_copy(list);
    list_chunk *const chunk = object_of(list->base);
    return slot_beside(list, side) >= chunk->capacity &&
           !atomic_exchange_explicit(&chunk->outgrown, true, memory_order_relaxed);
}

static bool has_room(value of, list_form side) {
    const list_object *const list = object_of(of);
    if (!is_object(of) || is_cell(list))
        return false;
    const list_chunk *const chunk = object_of(list->base);
    const size_t index = slot_beside(list, side);
    return index < chunk->capacity &&
           __atomic_load_n(&chunk->slots[index].u, __ATOMIC_RELAXED) == VACANT.u;
}

/* A copy with one more element. It has room on that side, and on the other if it had any. */
static value move_with(value list, list_form side, value element) {
    const size_t length = list_length(list);
    const bool front = side == FORM_FRONT;
    list_chunk *const made =
        chunk_create(kind_of(list), front || has_room(list, FORM_FRONT) ? room_for(length) : 0,
                     length + 1, !front || has_room(list, FORM_BACK) ? room_for(length) : 0);
    if (!made)
        return NO_VALUE;
    if (front)
        add_element(made, element);
    add_list(made, list);
    if (!front)
        add_element(made, element);
    return value_of_object(made);
}

RECASM_INLINE value add_beside(value list, list_form side, value element) {
    const size_t length = list_length(list);
    if (length == 0 || length >= MAX_LIST_LENGTH)
        return move_with(list, side, element);
    list = shortcut(list);
    const list_object *const from = object_of(list);
    if (!is_cell(from) && claim(object_of(from->base), slot_beside(from, side), element))
        return slice_beside(list, from->start - (side == FORM_FRONT), length + 1);
    if (length > FEW && from->object.kind == KIND_LIST && !may_move(from, side))
        return cell_create(list, side, element);
    return move_with(list, side, element);
}

value list_prepend(value first, value list) {
    return add_beside(list, FORM_FRONT, first);
}

value list_append(value list, value last) {
    return add_beside(list, FORM_BACK, last);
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
    const size_t count = list_length(few);
    for (size_t i = 0; i < count && !is_none(list); i++) {
        const value longer = !items   ? NO_VALUE
                             : before ? list_prepend(items[count - 1 - i], list)
                                      : list_append(list, items[i]);
        value_release(list);
        list = longer;
    }
    return list;
}

value list_replace(value list, size_t index, value element) {
    const size_t length = list_length(list);
    if (index == 0 || index == length - 1) {
        const value rest = list_slice(list, index == 0, length - 1);
        const value made =
            is_none(rest) ? rest : add_beside(rest, index ? FORM_BACK : FORM_FRONT, element);
        value_release(rest);
        return made;
    }
    list_chunk *const made = chunk_create(KIND_LIST, 0, length, 0);
    if (!made)
        return NO_VALUE;
    add_list(made, list);
    admit(&made->list.object, element);
    value_release(made->slots[index]);
    made->slots[index] = value_retain(element);
    return value_of_object(made);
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

/* malloc, free and realloc. Each has a fast path, within a segment, and a slow path, where guards are
 * given and faults are reported. A request goes:
 *
 *     if it is chosen for a guard, or large    to a slot
 *     else, or if there is none to be had      to the thread's arena, which grows if need be
 *     else                                     to any arena
 *     else                                     through all that again, once unused memory is unmapped
 *
 * Under heap= there is only the one heap. Under stats=1 or map=, that heap comes first.
 */
#include "alloc.h"

#include <errno.h>
#include <string.h>

/* Only this much of a new block is cleared or filled, to bound the cost. */
enum { MOST_FILLED = 8192 };

/* realloc moves a guarded block's pages, and doesn't copy them, from about these sizes on. */
enum { LEAST_REMAPPED = 64 << 10, ALWAYS_REMAPPED = 1 << 20 };

static struct {
    _Atomic size_t fast_sizes; /* the fast path serves sizes from 1 to this, which may be 0 */
    _Atomic size_t large_from;
    bool junk_in_guarded;
    struct alloc_record record;
} allocator;

struct request {
    struct block_info wanted;
    size_t alignment; /* a power of two, or 0 for the usual */
    bool is_calloc, is_counted, is_chosen;

    /* What is known of the block that it gets. */
    bool is_guarded;
    struct outcome outcome;
};

/* ---- Starting ---- */

const struct alloc_record *alloc_record(void) { return &allocator.record; }

static bool has_only_one_heap(void)
{
    return allocator.record.measured != NULL && process_options()->heap != 0;
}

/* Without heap=, it is the largest that the system will give, but leaves most of a limit free. */
static struct segment *open_measured_heap(void)
{
    size_t size = (size_t)process_options()->heap;
    struct segment *segment = size != 0 ? arena_add(arena_first(), size) : NULL;
    if (size != 0 && segment == NULL) {
        report_unchecked("the heap's size is not limited: the system has no room for heap=");
        process_note_fault();
    }
    for (size = LARGEST_HEAP; segment == NULL && size >= SMALLEST_HEAP; size /= 2)
        if (size <= address_space_limit() / 4) segment = arena_add(arena_first(), size);
    if (segment != NULL) segment->trim_at = SIZE_MAX; /* a trim would change its figures */
    return segment;
}

/* fail_at and debug=1 have to see every request, so they have no fast path. */
static void set_large_from(size_t size)
{
    const bool has_fast_path = process_options()->fail_at == 0 && !process_options()->debug;
    allocator.large_from = size;
    allocator.fast_sizes = has_fast_path ? size - 1 : 0;
}

void alloc_start(void)
{
    const struct options *options = process_options();
    arena_start();
    slots_start();
    set_large_from(LEAST_LARGE);
    if (process_guard() != GUARD_NONE) {
        const enum program_detail detail = program_detail();
        sample_start(detail, options_guards_all(options));
        allocator.junk_in_guarded =
            detail == PROGRAM_WITH_LINES && !options_given(options, "debug");
    }
    if (process_is_measured()) allocator.record.measured = open_measured_heap();
}

/* ---- Finding memory for a request ---- */

static void report_request(enum mymalloc_error_kind kind, size_t size)
{
    report_in_call(&(struct fault){.error = {.kind = kind, .size = size}}, "malloc");
}

/* Counts a request, unless that has been done. Returns false, after a report, if fail_at refuses it. */
static bool admit_request(struct request *request)
{
    static _Atomic size_t so_far;
    const struct options *options = process_options();
    const size_t size = request->wanted.size;
    if (request->is_counted) return true;
    if (size == 0 && options->pedantic) report_request(MYMALLOC_ZERO_SIZE, size);
    struct arena *arena = arena_own();
    spin_lock(&arena->lock);
    request->is_chosen = sample_chooses(&arena->sample, tag_stack(request->wanted.tag), size);
    spin_unlock(&arena->lock);
    if (options->fail_at == 0 || ++so_far != options->fail_at) return true;
    report_request(MYMALLOC_FAIL_AT, size);
    return false;
}

static bool is_as_large_as(const struct request *request, size_t size)
{
    return request->wanted.size >= size || request->alignment >= size;
}

/* A program may protect every page of a page-aligned block, so no other may share its last. Apart from
 * that, a measured heap takes large blocks too. */
static bool wants_slot(const struct request *request)
{
    const size_t size = request->wanted.size;
    if (request->is_chosen) return true;
    if (request->alignment >= bytes_of_pages(1) && size != whole_pages(size))
        return !has_only_one_heap();
    return allocator.record.measured == NULL && is_as_large_as(request, allocator.large_from);
}

static struct block_info with_deep_stack(struct block_info info)
{
    return (struct block_info){info.size,
                               tag_join(tag_kind(info.tag), unwind_deepen(tag_stack(info.tag)))};
}

/* Under heap=, a guard must not get a request more than the heap could ever give. */
static void *take_slot(struct request *request)
{
    if (has_only_one_heap() && request->wanted.size >= allocator.record.measured->size) return NULL;
    void *block = guarded_allocate(with_deep_stack(request->wanted), request->alignment,
                                   &request->outcome.dirty);
    request->is_guarded = block != NULL;
    return block;
}

/* Reports and repairs any damage that is in the way. Under heap=, it reports a want of room too. */
static void *take_from_arena(struct arena *arena, struct request *request)
{
    const size_t alignment = request->alignment > TOOL_ALIGNMENT ? request->alignment : 0;
    struct outcome *outcome = &request->outcome;
    for (;;) {
        outcome->obstacle = has_only_one_heap() ? allocator.record.measured : NULL;
        spin_lock(&arena->lock);
        void *block = arena_take(arena, request->wanted, alignment, outcome);
        if (block != NULL || outcome->obstacle == NULL) {
            spin_unlock(&arena->lock);
            return block;
        }
        struct fault fault;
        const bool again = tool_explain_request(outcome->obstacle->heap, request->wanted.size,
                                                alignment, &fault.error);
        segment_name_stacks(&fault);
        spin_unlock(&arena->lock);
        if (fault.error.kind != REPORT_NOTHING) report_in_call(&fault, "malloc");
        if (!again) return NULL;
    }
}

static void *take_new_memory(struct request *request)
{
    void *block = is_as_large_as(request, ALWAYS_LARGE) ? take_slot(request) : NULL;
    if (block != NULL || is_as_large_as(request, LARGEST_HEAP)) return block;
    struct arena *arena = arena_own();
    spin_lock(&arena->lock);
    const bool has_grown = arena_grow(arena, request->wanted.size + 2 * request->alignment);
    spin_unlock(&arena->lock);
    return has_grown ? take_from_arena(arena, request) : NULL;
}

static void *take_from_anywhere(struct request *request)
{
    void *block = wants_slot(request) ? take_slot(request) : NULL;
    if (block == NULL) block = take_from_arena(arena_own(), request);
    if (block != NULL || has_only_one_heap()) return block;
    block = take_new_memory(request);
    for (struct arena *arena = arena_first(); block == NULL && arena != NULL; arena = arena->next)
        block = take_from_arena(arena, request);
    return block;
}

/* Returns a block for a request that has been admitted, or NULL after a report. */
static void *place_request(struct request *request)
{
    struct alloc_record *record = &allocator.record;
    void *block = take_from_anywhere(request);
    if (block == NULL && !has_only_one_heap()) {
        if (request->wanted.size <= PTRDIFF_MAX) {
            slots_give_back();
            arena_give_back();
            block = take_from_anywhere(request);
        }
        if (block == NULL) report_no_memory(request->wanted.size);
    }
    if (block == NULL) return NULL;
    if (request->is_chosen && !request->is_guarded) record->unguarded++;
    if (record->measured != NULL && segment_at(block) != record->measured) record->left_out++;
    return block;
}

/* ---- malloc and calloc ---- */

static void *fill_start(void *memory, int byte, size_t size)
{
    size = SMALLER(size, (size_t)MOST_FILLED);
    __asm__(""
            : "+r"(size)); /* if gcc knows the bound, it uses an instruction that starts slowly */
    return memset(memory, byte, size);
}

/* Fills the bytes of a block that are new to the program. Without junk they are cleared, since reused
 * memory still holds old pointers, which would hide leaks. */
static void *fill_new_bytes(char *block, size_t from, const struct request *request)
{
    const size_t size = request->wanted.size;
    if (block == NULL || from >= size) return block;
    if (process_options()->debug)
        memset(block + from, NEW_JUNK_BYTE, size - from);
    else if (request->is_guarded && allocator.junk_in_guarded)
        fill_start(block + from, NEW_JUNK_BYTE, size - from);
    else if (from < request->outcome.dirty)
        fill_start(block + from, 0, request->outcome.dirty - from);
    return block;
}

/* Clears a block for calloc, and leaves alone the pages that are still fresh. */
static void clear_block(char *block, size_t size, size_t dirty)
{
    const size_t tail = SMALLER(size, (size_t)TOOL_ALIGNMENT);
    memset(block, 0, dirty);
    memset(block + size - tail, 0, tail);
}

/* Sets errno as a call that returns `block` must leave it. */
static void *with_errno(void *block, int saved)
{
    errno = block != NULL ? saved : ENOMEM;
    return block;
}

NOINLINE static void *allocate_slowly(struct request request)
{
    const int saved = errno;
    request.outcome.dirty = request.wanted.size;
    void *block = admit_request(&request) ? place_request(&request) : NULL;
    if (block != NULL && request.is_calloc)
        clear_block(block, request.wanted.size, request.outcome.dirty);
    return with_errno(request.is_calloc ? block : fill_new_bytes(block, 0, &request), saved);
}

NOINLINE FLATTEN static void *allocate(size_t size, uint32_t tag, bool is_calloc)
{
    struct arena *arena = arena_own_so_far();
    bool is_counted = false;
    if (arena != NULL && size - 1 < allocator.fast_sizes) {
        struct outcome unused;
        spin_lock(&arena->lock);
        is_counted = sample_skips(&arena->sample, tag_stack(tag));
        void *block =
            is_counted ? arena_take(arena, (struct block_info){size, tag}, 0, &unused) : NULL;
        spin_unlock(&arena->lock);
        if (block != NULL) return fill_start(block, 0, size);
    }
    return allocate_slowly(
        (struct request){.wanted = {size, tag}, .is_calloc = is_calloc, .is_counted = is_counted});
}

void *alloc_malloc(size_t size, size_t alignment, uint32_t tag)
{
    if (alignment == 0) return allocate(size, tag, false);
    return allocate_slowly((struct request){.wanted = {size, tag}, .alignment = alignment});
}

void *alloc_calloc(size_t size, uint32_t tag)
{
    if (size <= MOST_FILLED) return allocate(size, tag, true);
    return allocate_slowly((struct request){.wanted = {size, tag}, .is_calloc = true});
}

/* ---- Pointers from the program ---- */

/* Whether the function that frees a block, and any size that it gives, go with the block. */
static bool matches_block(struct block_info info, struct free_args args)
{
    return tag_kind(info.tag) == tag_kind(args.tag) &&
           (args.size == ANY_SIZE || args.size == info.size);
}

/* Makes one try. It may fill in `*fault`, and sets `*again` if another try is worth it. */
static bool try_to_validate(const void *pointer, struct block_info *info, struct fault *fault,
                            bool *again)
{
    struct segment *segment = segment_at(pointer);
    struct tool_block block;
    fault->error.kind = REPORT_NOTHING;
    *again = false;
    if (segment == NULL) return guarded_validate(pointer, info, fault);

    spin_lock(&segment->arena->lock);
    const bool is_valid = tool_validate(segment->heap, pointer, &block);
    if (is_valid) {
        *info = (struct block_info){block.size, block.tag};
    } else {
        *again = tool_explain_pointer(segment->heap, pointer, &fault->error);
        segment_name_stacks(fault);
    }
    spin_unlock(&segment->arena->lock);
    return is_valid;
}

/* C++ puts a count before an array that has destructors, and a second base class lies within its
 * object. So the wrong delete may be given a pointer near a block from new. */
static bool is_near_mismatch(const struct mymalloc_error *error, struct block_info *info)
{
    struct fault damage;
    bool again = false;
    if (error->kind != MYMALLOC_INTERIOR) return false;
    const bool is_valid =
        try_to_validate((const char *)error->block - error->offset, info, &damage, &again);
    report_at(&damage, 0);
    return is_valid && info->tag != TOOL_LOST_TAG && tag_family(info->tag) != FAMILY_MALLOC;
}

/* Reports all that is wrong with a pointer, and returns whether it is a block that can be freed.
 * `function` is NULL but for realloc. */
static bool examine_pointer(const void *pointer, struct free_args args, const char *function,
                            struct block_info *info)
{
    bool is_valid = false;
    for (bool again = true; again;) {
        struct fault fault; /* large, so it is cleared only when there is one */
        is_valid = try_to_validate(pointer, info, &fault, &again);
        if (fault.error.kind == REPORT_NOTHING) continue;
        fault.error.function = function;
        args.size = ANY_SIZE; /* an overrun can erase the block's */
        if (is_near_mismatch(&fault.error, info))
            report_mismatch(*info, args, fault.error.offset, function);
        else
            report_in_call(&fault, function != NULL ? function : "free");
    }
    if (is_valid && info->tag != TOOL_LOST_TAG && !matches_block(*info, args))
        report_mismatch(*info, args, 0, function);
    return is_valid;
}

size_t alloc_size(const void *pointer)
{
    struct segment *segment = segment_at(pointer);
    if (segment == NULL) return guarded_size(pointer);
    spin_lock(&segment->arena->lock);
    const size_t size = tool_size(segment->heap, pointer);
    spin_unlock(&segment->arena->lock);
    return size;
}

/* ---- free ---- */

/* Frees a block, or changes nothing and returns false. The deallocator's kind and size must match the
 * block's, unless the caller has examined them. */
static bool free_in(struct segment *segment, const void *pointer, struct free_args args,
                    bool is_examined)
{
    struct tool_block block;
    spin_lock(&segment->arena->lock);
    const bool is_valid =
        tool_validate(segment->heap, pointer, &block) &&
        (is_examined || matches_block((struct block_info){block.size, block.tag}, args));
    if (is_valid) segment_free(segment, &block, args.tag);
    spin_unlock(&segment->arena->lock);
    return is_valid;
}

/* Under a limit segments are small, and a block that grows by steps would soon outgrow each one. */
static void raise_large_from(size_t freed)
{
    if (freed >= allocator.large_from && freed < ALWAYS_LARGE &&
        freed < address_space_limit() / 128)
        set_large_from(freed + 1);
}

/* Returns false if another thread has freed or damaged the block since it was examined. */
static bool free_examined(void *pointer, size_t size, struct free_args args)
{
    struct segment *segment = segment_at(pointer);
    if (segment != NULL) return free_in(segment, pointer, args, true);
    raise_large_from(size);
    return guarded_free(pointer, unwind_deepen(tag_stack(args.tag)));
}

NOINLINE static void free_slowly(void *pointer, struct free_args args, const char *function)
{
    const int saved = errno;
    struct block_info info;
    while (examine_pointer(pointer, args, function, &info) &&
           !free_examined(pointer, info.size, args))
        continue;
    errno = saved;
}

FLATTEN void alloc_free(void *pointer, struct free_args args)
{
    struct segment *segment = segment_at(pointer);
    if (UNLIKELY(segment == NULL || !free_in(segment, pointer, args, false)))
        free_slowly(pointer, args, NULL);
}

/* ---- realloc ---- */

/* A copy ends at its guard, and shows up stale pointers. So a guarded block is copied, unless that
 * would cost a large block twice its memory, or a block that changes by small steps quadratic time. */
static bool should_remap(const void *pointer, size_t old_size, size_t size)
{
    const size_t smaller = SMALLER(old_size, size), step = LARGER(old_size, size) - smaller;
    if (step == 0) return true;
    /* Under guard=exact, the new size may call for more alignment than the old. */
    if ((uintptr_t)pointer % SMALLER(size & -size, (size_t)TOOL_ALIGNMENT) != 0) return false;
    if (smaller < LEAST_REMAPPED || process_options()->heap != 0) return false;
    return smaller >= ALWAYS_REMAPPED || step < smaller / 8;
}

/* Resizes a block within its segment or its slot, or returns NULL. `*kept` is the block's size, and is
 * raised to take in all that may be its contents. */
static void *resize_where_it_is(void *pointer, size_t *kept, struct request *request)
{
    struct segment *segment = segment_at(pointer);
    void *resized = NULL;
    if (segment == NULL) {
        if (should_remap(pointer, *kept, request->wanted.size))
            resized = guarded_resize(pointer, with_deep_stack(request->wanted));
        request->is_guarded = resized != NULL;
        return resized;
    }
    struct tool_block old;
    spin_lock(&segment->arena->lock);
    if (tool_validate(segment->heap, pointer, &old)) {
        *kept = tool_contents(segment->heap, &old);
        if (request->wanted.size == old.size || !wants_slot(request))
            resized = segment_resize(segment, &old, request->wanted);
    }
    spin_unlock(&segment->arena->lock);
    return resized;
}

NOINLINE static void *reallocate_slowly(void *pointer, size_t size, uint32_t tag, bool is_counted)
{
    const struct free_args args = {ANY_SIZE, tag};
    if (size == 0) {
        free_slowly(pointer, args, "realloc");
        return NULL;
    }
    const int saved = errno;
    struct request request = {
        .wanted = {size, tag}, .is_counted = is_counted, .outcome.dirty = size};
    struct block_info old;
    if (!examine_pointer(pointer, args, "realloc", &old) || !admit_request(&request))
        return with_errno(NULL, saved);
    size_t kept = old.size;
    void *resized = resize_where_it_is(pointer, &kept, &request);
    if (resized == NULL && (resized = place_request(&request)) != NULL) {
        memcpy(resized, pointer, SMALLER(kept, size));
        if (!free_examined(pointer, old.size, args)) free_slowly(pointer, args, "realloc");
    }
    return with_errno(fill_new_bytes(resized, kept, &request), saved);
}

/* Resizes a block that has just been validated, or moves it to another segment of its arena. */
static void *resize_in_arena(struct segment *segment, const void *pointer,
                             const struct tool_block *old, struct block_info wanted)
{
    const size_t contents = tool_contents(segment->heap, old),
                 kept = SMALLER(contents, wanted.size);
    struct outcome unused;
    char *resized = segment_resize(segment, old, wanted);
    if (resized == NULL && (resized = arena_take(segment->arena, wanted, 0, &unused)) != NULL) {
        memcpy(resized, pointer, kept);
        segment_free(segment, old, wanted.tag);
    }
    if (resized != NULL && kept < wanted.size) fill_start(resized + kept, 0, wanted.size - kept);
    return resized;
}

NOINLINE FLATTEN void *alloc_realloc(void *pointer, size_t size, uint32_t tag)
{
    struct segment *segment = segment_at(pointer);
    struct arena *arena = arena_own_so_far();
    if (segment == NULL || segment->arena != arena || size - 1 >= allocator.fast_sizes)
        return reallocate_slowly(pointer, size, tag, false);
    struct tool_block old;
    spin_lock(&arena->lock);
    const bool is_counted = tool_validate(segment->heap, pointer, &old) &&
                            tag_kind(old.tag) == tag_kind(tag) &&
                            sample_skips(&arena->sample, tag_stack(tag));
    void *resized =
        is_counted ? resize_in_arena(segment, pointer, &old, (struct block_info){size, tag}) : NULL;
    spin_unlock(&arena->lock);
    return resized != NULL ? resized : reallocate_slowly(pointer, size, tag, is_counted);
}

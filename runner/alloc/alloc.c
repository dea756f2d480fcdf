/* malloc, free and realloc. Each has a fast path, within a segment, and a slow path, where guards are
 * given and faults are reported. A request goes:
 *
 *     if it is chosen for a guard, or large    to pages of its own
 *     else, or if there are none to be had     to the thread's arena, which grows if need be
 *     else                                     to any arena, once unused memory has been given back
 *
 * Under heap= there is only the one heap. Under stats=1 or map=, that heap comes first.
 */
#include "alloc.h"

#include "address_map.h"
#include "arena.h"

#include "../os/process.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

/* Only this much of a new block is cleared or filled, to bound the cost. */
enum { MOST_FILLED = 8192 };

/* realloc moves a guarded block's pages, and doesn't copy them, from about these sizes on. */
enum { LEAST_REMAPPED = 64 << 10, ALWAYS_REMAPPED = 1 << 20 };

static struct {
    size_t fast_sizes; /* the fast path serves sizes from 1 to this, which may be 0 */
    size_t large_from;
    bool junk_in_guarded;
    struct alloc_record record;
} allocator;

struct request {
    struct block_info wanted;
    size_t alignment; /* a power of two, or 0 for the usual */
    bool is_counted, is_chosen;

    /* What is known of the block that it gets. */
    bool is_guarded;
    size_t dirty; /* the bytes at its start that may not be zero */
};

/* ---- Starting ---- */

static size_t read_count(const size_t *count) { return __atomic_load_n(count, __ATOMIC_RELAXED); }

struct alloc_record alloc_record(void)
{
    const struct alloc_record *record = &allocator.record;
    return (struct alloc_record){record->measured, read_count(&record->left_out),
                                 read_count(&record->unguarded)};
}

static bool has_only_one_heap(void)
{
    return allocator.record.measured != NULL && process_options()->heap != 0;
}

/* Without heap=, it is the largest that the system will give, but leaves most of a limit free. */
static struct segment *open_measured_heap(void)
{
    size_t size = (size_t)process_options()->heap;
    struct segment *segment = size != 0 ? arena_add(arena_at(0), size) : NULL;
    if (size != 0 && segment == NULL) {
        report_unchecked("the heap's size is not limited: the system has no room for heap=");
        process_note_fault();
    }
    for (size = LARGEST_HEAP; segment == NULL && size >= SMALLEST_HEAP; size /= 2)
        if (size <= address_space_limit() / 4) segment = arena_add(arena_at(0), size);
    if (segment != NULL) segment->trim_at = SIZE_MAX; /* a trim would change its figures */
    return segment;
}

/* fail_at and debug=1 have to see every request, so they have no fast path. */
static void set_large_from(size_t size)
{
    const bool has_fast_path = process_options()->fail_at == 0 && !process_options()->debug;
    __atomic_store_n(&allocator.large_from, size, __ATOMIC_RELAXED);
    __atomic_store_n(&allocator.fast_sizes, has_fast_path ? size - 1 : 0, __ATOMIC_RELAXED);
}

void alloc_start(void)
{
    const struct options *options = process_options();
    arena_start(process_is_measured());
    guarded_start(process_guard(), options_guards_all(options));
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

static void report_request(enum mymalloc_error_kind kind, const struct request *request)
{
    const struct fault fault = {.error = {.kind = kind, .size = request->wanted.size}};
    report_in_call(&fault, "malloc");
}

/* Counts a request, unless that has been done. Returns false, after a report, if fail_at refuses it. */
static bool admit_request(struct request *request)
{
    static size_t so_far;
    const struct options *options = process_options();
    if (request->is_counted) return true;
    if (request->wanted.size == 0 && options->pedantic) report_request(MYMALLOC_ZERO_SIZE, request);
    struct arena *arena = arena_own();
    spin_lock(&arena->lock);
    request->is_chosen =
        sample_chooses(&arena->sample, tag_stack(request->wanted.tag), request->wanted.size);
    spin_unlock(&arena->lock);
    if (options->fail_at == 0 ||
        __atomic_add_fetch(&so_far, 1, __ATOMIC_RELAXED) != options->fail_at)
        return true;
    report_request(MYMALLOC_FAIL_AT, request);
    return false;
}

static bool is_as_large_as(const struct request *request, size_t size)
{
    return request->wanted.size >= size || request->alignment >= size;
}

/* A measured heap takes large blocks too, but for one whose last page the program may protect. */
static bool wants_pages(const struct request *request)
{
    const size_t page = (size_t)getpagesize();
    if (request->is_chosen) return true;
    if (!is_as_large_as(request, read_count(&allocator.large_from))) return false;
    return allocator.record.measured == NULL ||
           (request->alignment >= page && request->wanted.size % page != 0 && !has_only_one_heap());
}

static uint32_t with_deep_stack(uint32_t tag)
{
    return tag_join(tag_kind(tag), unwind_deepen(tag_stack(tag)));
}

/* Under heap=, a guard must not get a request more than the heap could ever give. */
static void *take_pages(struct request *request)
{
    const size_t size = request->wanted.size;
    bool is_zero = false;
    if (has_only_one_heap() && size >= allocator.record.measured->size) return NULL;
    void *block =
        guarded_allocate((struct block_info){size, with_deep_stack(request->wanted.tag)},
                         request->alignment, !is_as_large_as(request, ALWAYS_LARGE), &is_zero);
    request->is_guarded = block != NULL;
    request->dirty = is_zero ? 0 : size;
    return block;
}

/* Makes one try, with the arena's lock held. If that fails it may fill in `*fault`, and it sets `*again`
 * if another try is worth it. */
static void *try_arena(struct arena *arena, struct request *request, struct fault *fault,
                       bool *again)
{
    const size_t size = request->wanted.size;
    const size_t alignment = request->alignment > TOOL_ALIGNMENT ? request->alignment : 0;
    void *block =
        size < LARGEST_HEAP ? arena_take(arena, size, alignment, request->wanted.tag) : NULL;
    if (block != NULL) {
        const uintptr_t fresh = LARGER(segment_at(block)->was_fresh, (uintptr_t)block);
        request->dirty =
            tool_size_class(size) != 0 ? size : SMALLER(size, fresh - (uintptr_t)block);
        return block;
    }
    struct segment *blamed = has_only_one_heap() ? allocator.record.measured
                                                 : arena_find_obstacle(arena, size, alignment);
    if (blamed == NULL) return NULL;
    *again = tool_explain_request(blamed->heap, size, alignment, &fault->error);
    segment_name_stacks(fault);
    return NULL;
}

static void *take_from_arena(struct arena *arena, struct request *request)
{
    void *block = NULL;
    for (bool again = true; again;) {
        struct fault fault; /* large, so it is cleared only when there is one */
        fault.error.kind = REPORT_NOTHING;
        again = false;
        spin_lock(&arena->lock);
        block = try_arena(arena, request, &fault, &again);
        spin_unlock(&arena->lock);
        if (fault.error.kind != REPORT_NOTHING) report_in_call(&fault, "malloc");
    }
    return block;
}

static void *take_new_memory(struct request *request)
{
    void *block = is_as_large_as(request, ALWAYS_LARGE) ? take_pages(request) : NULL;
    if (block != NULL || is_as_large_as(request, LARGEST_HEAP)) return block;
    struct arena *arena = arena_own();
    spin_lock(&arena->lock);
    const bool has_grown = arena_grow(arena, request->wanted.size + 2 * request->alignment);
    spin_unlock(&arena->lock);
    return has_grown ? take_from_arena(arena, request) : NULL;
}

/* Returns false if there was nothing to give. */
static bool give_memory_back(void)
{
    bool has_given = guarded_give_back();
    for (size_t i = 0; arena_at(i) != NULL; i++) {
        spin_lock(&arena_at(i)->lock);
        if (arena_shrink(arena_at(i))) has_given = true;
        spin_unlock(&arena_at(i)->lock);
    }
    return has_given;
}

static void *find_memory(struct request *request)
{
    void *block = wants_pages(request) ? take_pages(request) : NULL;
    if (block == NULL) block = take_from_arena(arena_own(), request);
    if (block != NULL || has_only_one_heap()) return block;

    block = take_new_memory(request);
    if (block == NULL && request->wanted.size <= PTRDIFF_MAX && give_memory_back()) {
        block = wants_pages(request) ? take_pages(request) : NULL;
        if (block == NULL) block = take_new_memory(request);
    }
    for (size_t i = 0; block == NULL && arena_at(i) != NULL; i++)
        block = take_from_arena(arena_at(i), request);
    if (block == NULL) report_no_memory(request->wanted.size);
    return block;
}

/* Returns a block for a request that has been admitted, or NULL after a report. */
static void *place_request(struct request *request)
{
    struct alloc_record *record = &allocator.record;
    void *block = find_memory(request);
    if (block != NULL && request->is_chosen && !request->is_guarded)
        (void)__atomic_fetch_add(&record->unguarded, 1, __ATOMIC_RELAXED);
    if (block != NULL && record->measured != NULL && segment_at(block) != record->measured)
        (void)__atomic_fetch_add(&record->left_out, 1, __ATOMIC_RELAXED);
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
    else if (from < request->dirty)
        fill_start(block + from, 0, request->dirty - from);
    return block;
}

/* Clears a block for calloc, and leaves alone the pages that are still fresh. */
static void clear_block(char *block, size_t size, size_t dirty)
{
    const size_t tail = SMALLER(size, (size_t)TOOL_ALIGNMENT);
    memset(block, 0, dirty);
    memset(block + size - tail, 0, tail);
}

static void *with_errno(void *block, int saved)
{
    errno = block != NULL ? saved : ENOMEM;
    return block;
}

RARE static void *allocate_slowly(struct block_info wanted, size_t alignment, bool is_counted,
                                  bool is_calloc)
{
    const int saved = errno;
    struct request request = {.wanted = wanted, .alignment = alignment, .is_counted = is_counted};
    void *block = admit_request(&request) ? place_request(&request) : NULL;
    if (block != NULL && is_calloc) clear_block(block, wanted.size, request.dirty);
    return with_errno(is_calloc ? block : fill_new_bytes(block, 0, &request), saved);
}

RARE FLAT static void *allocate(size_t size, uint32_t tag, bool is_calloc)
{
    const struct block_info wanted = {size, tag};
    struct arena *arena = arena_own_so_far();
    if (UNLIKELY(arena == NULL || size - 1 >= read_count(&allocator.fast_sizes)))
        return allocate_slowly(wanted, 0, false, is_calloc);
    spin_lock(&arena->lock);
    const bool is_counted = sample_skips(&arena->sample, tag_stack(tag));
    void *block = is_counted ? arena_take(arena, size, 0, tag) : NULL;
    spin_unlock(&arena->lock);
    if (UNLIKELY(block == NULL)) return allocate_slowly(wanted, 0, is_counted, is_calloc);
    return fill_start(block, 0, size);
}

void *alloc_malloc(size_t size, size_t alignment, uint32_t tag)
{
    if (alignment == 0) return allocate(size, tag, false);
    return allocate_slowly((struct block_info){size, tag}, alignment, false, false);
}

void *alloc_calloc(size_t size, uint32_t tag)
{
    if (size <= MOST_FILLED) return allocate(size, tag, true);
    return allocate_slowly((struct block_info){size, tag}, 0, false, true);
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
    if (freed >= read_count(&allocator.large_from) && freed < ALWAYS_LARGE &&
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

RARE static void free_slowly(void *pointer, struct free_args args, const char *function)
{
    const int saved = errno;
    struct block_info info;
    while (examine_pointer(pointer, args, function, &info) &&
           !free_examined(pointer, info.size, args))
        continue;
    errno = saved;
}

FLAT void alloc_free(void *pointer, struct free_args args)
{
    struct segment *segment = segment_at(pointer);
    if (UNLIKELY(segment == NULL || !free_in(segment, pointer, args, false)))
        free_slowly(pointer, args, NULL);
}

/* ---- realloc ---- */

static void *resize_in(struct segment *segment, const void *pointer, struct block_info wanted)
{
    struct tool_block block;
    spin_lock(&segment->arena->lock);
    void *resized = tool_validate(segment->heap, pointer, &block)
                        ? segment_resize(segment, &block, wanted)
                        : NULL;
    spin_unlock(&segment->arena->lock);
    return resized;
}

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

/* Resizes a block within its segment or its slot, or returns NULL. */
static void *resize_where_it_is(void *pointer, size_t old_size, struct request *request)
{
    const size_t size = request->wanted.size;
    struct segment *segment = segment_at(pointer);
    request->dirty = size;
    if (segment != NULL)
        return size == old_size || !wants_pages(request)
                   ? resize_in(segment, pointer, request->wanted)
                   : NULL;
    if (!should_remap(pointer, old_size, size)) return NULL;
    void *resized =
        guarded_resize(pointer, (struct block_info){size, with_deep_stack(request->wanted.tag)});
    request->is_guarded = resized != NULL;
    return resized;
}

static void *resize_examined(void *pointer, size_t old_size, struct request *request)
{
    void *resized = resize_where_it_is(pointer, old_size, request);
    if (resized != NULL) return resized;
    resized = place_request(request);
    if (resized == NULL) return NULL;
    const struct free_args args = {ANY_SIZE, request->wanted.tag};
    memcpy(resized, pointer, SMALLER(old_size, request->wanted.size));
    if (!free_examined(pointer, old_size, args)) free_slowly(pointer, args, "realloc");
    return resized;
}

RARE static void *reallocate_slowly(void *pointer, size_t size, uint32_t tag, bool is_counted)
{
    const struct free_args args = {ANY_SIZE, tag};
    if (size == 0) {
        free_slowly(pointer, args, "realloc");
        return NULL;
    }
    const int saved = errno;
    struct request request = {.wanted = {size, tag}, .is_counted = is_counted};
    struct block_info old;
    if (!examine_pointer(pointer, args, "realloc", &old) || !admit_request(&request))
        return with_errno(NULL, saved);
    void *resized = resize_examined(pointer, old.size, &request);
    return with_errno(fill_new_bytes(resized, old.size, &request), saved);
}

/* Resizes a block that has just been validated, or moves it to another segment of its arena. */
static void *resize_in_arena(struct segment *segment, const void *pointer,
                             const struct tool_block *old, struct block_info wanted)
{
    void *resized = segment_resize(segment, old, wanted);
    if (resized != NULL) return resized;
    resized = arena_take(segment->arena, wanted.size, 0, wanted.tag);
    if (resized == NULL) return NULL;
    memcpy(resized, pointer, SMALLER(old->size, wanted.size));
    segment_free(segment, old, wanted.tag);
    return resized;
}

RARE FLAT void *alloc_realloc(void *pointer, size_t size, uint32_t tag)
{
    struct segment *segment = segment_at(pointer);
    struct arena *arena = arena_own_so_far();
    if (segment == NULL || segment->arena != arena || size - 1 >= read_count(&allocator.fast_sizes))
        return reallocate_slowly(pointer, size, tag, false);
    struct tool_block old;
    spin_lock(&arena->lock);
    const bool is_counted = tool_validate(segment->heap, pointer, &old) &&
                            tag_kind(old.tag) == tag_kind(tag) &&
                            sample_skips(&arena->sample, tag_stack(tag));
    char *resized =
        is_counted ? resize_in_arena(segment, pointer, &old, (struct block_info){size, tag}) : NULL;
    spin_unlock(&arena->lock);
    if (UNLIKELY(resized == NULL)) return reallocate_slowly(pointer, size, tag, is_counted);
    if (size > old.size) fill_start(resized + old.size, 0, size - old.size);
    return resized;
}

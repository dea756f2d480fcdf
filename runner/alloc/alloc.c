/* malloc, free and realloc for any block of the runner's. */
#include "alloc.h"

#include "../os/process.h"
#include "../report/report.h"

#include "../../src/heap/diagnose.h"
#include "../../src/heap/heap.h"
#include "../../src/report/report.h"

#include <errno.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

static struct segment *measured_segment;
static bool has_gone_elsewhere;

bool requests_was_all_in_heap(void)
{
    return !__atomic_load_n(&has_gone_elsewhere, __ATOMIC_RELAXED);
}
struct segment *requests_measured(void) { return measured_segment; }

static bool has_only_one_heap(void)
{
    return measured_segment != NULL && scope_options()->heap != 0;
}

/* Without heap= it is the largest that the system will give, but leaves most of a limit free. */
static void open_measured_heap(struct thread_arena *arena)
{
    size_t size = (size_t)scope_options()->heap;
    if (size != 0 && (measured_segment = arena_add(arena, size)) == NULL) {
        print_unchecked("the heap's size is not limited: ", "the system has no room for heap=");
        process_note_fault();
    }
    for (size = LARGEST_HEAP; measured_segment == NULL && size >= SMALLEST_HEAP; size /= 2)
        if (size <= address_space_limit() / 4) measured_segment = arena_add(arena, size);
    if (measured_segment == NULL) return;
    measured_segment->trim_at = SIZE_MAX; /* that would change its figures */
    quarantine_set_heap_size(&arena->quarantine, limit_of(segment_heap(measured_segment)));
}

void requests_start(void)
{
    arena_start(scope_is_measured(), scope_options()->debug);
    if (scope_guard() != GUARD_NONE) sample_start(program_detail());
    if (scope_is_measured()) open_measured_heap(arena_at(0));
}

/* ---- Counting ---- */

static bool is_refused(void)
{
    static size_t so_far;
    const uint64_t refused = scope_options()->fail_at;
    return refused != 0 && __atomic_add_fetch(&so_far, 1, __ATOMIC_RELAXED) == refused;
}

static void report_request(enum mymalloc_error_kind kind, const struct request *request)
{
    struct mymalloc_error error = {.kind = kind, .size = request->size};
    report_error(&error, tag_stack(request->tag));
}

bool requests_admit(struct request *request)
{
    if (request->is_counted) return true;
    request->is_counted = true;
    if (request->size == 0 && scope_options()->pedantic)
        report_request(MYMALLOC_ZERO_SIZE, request);
    struct thread_arena *arena = arena_own();
    spin_lock(&arena->lock);
    request->is_guarded = sample_chooses(&arena->sample, tag_stack(request->tag));
    spin_unlock(&arena->lock);
    if (!is_refused()) return true;
    report_request(MYMALLOC_FAIL_AT, request);
    return false;
}

/* ---- Pages ---- */

static bool is_large(const struct request *request)
{
    return request->size >= REQUESTS_LARGE || request->alignment >= REQUESTS_LARGE;
}

bool requests_wants_pages(const struct request *request)
{
    return request->is_guarded || (is_large(request) && measured_segment == NULL);
}

/* Under heap=, a guard must not get a request more than the heap could ever give. */
static void *take_pages(const struct request *request)
{
    if (has_only_one_heap() && request->size >= limit_of(segment_heap(measured_segment)))
        return NULL;
    const size_t least = scope_guard() == GUARD_EXACT ? 1 : ALIGN;
    return guarded_allocate((struct guarded_request){
        .size = request->size,
        .alignment = LARGER(request->alignment, least),
        .tag = tag_join(tag_kind(request->tag), unwind_deepen(tag_stack(request->tag))),
        .at_start = scope_guard() == GUARD_BEFORE,
        .is_optional = !is_large(request)});
}

/* ---- Heaps ---- */

/* One try, with the lock held. It may fill in a report, and returns true for another try. */
static bool try_arena(struct thread_arena *arena, const struct request *request, void **block,
                      struct mymalloc_error *error)
{
    const size_t size = request->size;
    struct alignment more;
    const struct alignment *align = heap_alignment(&more, request->alignment, size);
    if (size < LARGEST_HEAP) *block = arena_take(arena, size, align, request->tag);
    if (*block != NULL) return false;
    struct segment *blamed =
        has_only_one_heap() ? measured_segment : arena_find_obstacle(arena, size, align);
    if (blamed == NULL) return false;
    const bool again =
        diagnose_request(segment_heap(blamed), &arena->quarantine, size, align, error);
    segment_complete(error);
    return again;
}

static void *take_from_arena(struct thread_arena *arena, const struct request *request)
{
    void *block = NULL;
    for (bool again = true; again;) {
        struct mymalloc_error error; /* large, so it is cleared only when there is a fault */
        error.kind = REPORT_NOTHING;
        spin_lock(&arena->lock);
        again = try_arena(arena, request, &block, &error);
        spin_unlock(&arena->lock);
        report_error(&error, tag_stack(request->tag));
    }
    return block;
}

static void *take_from_new_segment(struct thread_arena *arena, const struct request *request)
{
    if (request->size >= LARGEST_HEAP || request->alignment >= LARGEST_HEAP) return NULL;
    spin_lock(&arena->lock);
    const bool has_grown = arena_grow(arena, request->size + 2 * request->alignment);
    spin_unlock(&arena->lock);
    return has_grown ? take_from_arena(arena, request) : NULL;
}

/* ---- Anywhere ---- */

static void *take_new_memory(const struct request *request)
{
    void *block = is_large(request) ? take_pages(request) : NULL;
    return block != NULL ? block : take_from_new_segment(arena_own(), request);
}

/* False if there was nothing to give. */
static bool give_memory_back(void)
{
    bool has_given = guarded_forget_freed();
    for (size_t i = 0; arena_at(i) != NULL; i++) {
        spin_lock(&arena_at(i)->lock);
        if (arena_shrink(arena_at(i))) has_given = true;
        spin_unlock(&arena_at(i)->lock);
    }
    return has_given;
}

static void *find_memory(const struct request *request)
{
    void *block = requests_wants_pages(request) ? take_pages(request) : NULL;
    if (block == NULL) block = take_from_arena(arena_own(), request);
    if (block != NULL || has_only_one_heap()) return block;

    block = take_new_memory(request);
    if (block == NULL && request->size <= PTRDIFF_MAX && give_memory_back())
        block = take_new_memory(request);
    for (size_t i = 0; block == NULL && arena_at(i) != NULL; i++)
        block = take_from_arena(arena_at(i), request);
    if (block == NULL) report_request(MYMALLOC_NO_MEMORY, request);
    return block;
}

void *requests_place(const struct request *request)
{
    void *block = find_memory(request);
    if (block != NULL && measured_segment != NULL && segment_at(block) != measured_segment)
        __atomic_store_n(&has_gone_elsewhere, true, __ATOMIC_RELAXED);
    return block;
}

enum { JUNK_FOR_NEW = 0xA5 }; /* as the library's */
enum { MOST_CLEARED = 8192, LEAST_ZEROED_BY_SYSTEM = 4 << 20 };

/* The fast path serves sizes from 1 to this. It is 0 if fail_at or debug=1 has to see every request. */
static size_t most_for_fast_path;

void alloc_start(void)
{
    requests_start();
    if (scope_options()->fail_at == 0 && !scope_options()->debug)
        most_for_fast_path = REQUESTS_LARGE - 1;
}

/* ---- New blocks ---- */

/* Reused memory still holds the pointers of the blocks that were there, and those would hide leaks.
 * Only the start is cleared, to bound the cost. */
static void *clear_from(void *block, size_t start, size_t size)
{
    size_t bytes = SMALLER(size - start, (size_t)MOST_CLEARED);
    __asm__(""
            : "+r"(bytes)); /* if gcc knows the bound, it uses an instruction that starts slowly */
    memset((char *)block + start, 0, bytes);
    return block;
}

/* The bytes from `start` on are new to the program. */
static void *fill_from(void *block, size_t start, size_t size)
{
    if (block == NULL || start >= size) return block;
    if (!scope_options()->debug) return clear_from(block, start, size);
    memset((char *)block + start, JUNK_FOR_NEW, size - start);
    return block;
}

static void *with_errno(void *block, int saved)
{
    errno = block != NULL ? saved : ENOMEM;
    return block;
}

RARE static void *allocate_slowly(size_t size, size_t alignment, uint32_t tag, bool is_counted)
{
    const int saved = errno;
    struct request request = {size, alignment, tag, is_counted, false};
    void *block = requests_admit(&request) ? requests_place(&request) : NULL;
    return with_errno(fill_from(block, 0, size), saved);
}

FLAT void *alloc_malloc(size_t size, size_t alignment, uint32_t tag)
{
    struct thread_arena *arena = arena_own_so_far();
    if (UNLIKELY(arena == NULL || size - 1 >= most_for_fast_path || alignment != 0))
        return allocate_slowly(size, alignment, tag, false);
    spin_lock(&arena->lock);
    const bool is_counted = sample_skips(&arena->sample, tag_stack(tag));
    void *block = is_counted ? arena_take(arena, size, NULL, tag) : NULL;
    spin_unlock(&arena->lock);
    if (UNLIKELY(block == NULL)) return allocate_slowly(size, 0, tag, is_counted);
    return clear_from(block, 0, size);
}

/* Pages that are given back to the system read as zero. */
static bool zero_by_system(char *block, size_t size)
{
    const size_t page = (size_t)getpagesize(), head = -(uintptr_t)block % page;
    const size_t tail = (size - head) % page;
    const int saved = errno;
    const bool is_done = madvise(block + head, size - head - tail, MADV_DONTNEED) == 0;
    errno = saved;
    memset(block, 0, head);
    memset(block + size - tail, 0, tail);
    return is_done;
}

void *alloc_calloc(size_t size, uint32_t tag)
{
    char *block = alloc_malloc(size, 0, tag);
    if (block == NULL || (size <= MOST_CLEARED && !scope_options()->debug)) return block;
    if (size < LEAST_ZEROED_BY_SYSTEM || !zero_by_system(block, size)) memset(block, 0, size);
    return block;
}

/* ---- Pointers from the program ---- */

static bool matches_block(struct block_info info, struct free_args args)
{
    return tag_kind(info.tag) == tag_kind(args.tag) &&
           (args.size == ANY_SIZE || args.size == info.size);
}

/* One try. It may fill in a report, and sets `*again` if another is worth it. */
static bool try_to_validate(const void *pointer, struct block_info *info,
                            struct mymalloc_error *error, bool *again)
{
    struct segment *segment = segment_at(pointer);
    struct block block;
    *again = false;
    if (segment == NULL) {
        report_begin(error, REPORT_NOTHING);
        return guarded_validate(pointer, info, error);
    }

    struct thread_arena *arena = segment->arena;
    spin_lock(&arena->lock);
    const bool is_sound = segment_validate(segment, &arena->quarantine, pointer, &block, info);
    if (!is_sound) {
        *again = diagnose_pointer(segment_heap(segment), &arena->quarantine, pointer, error);
        segment_complete(error);
    }
    spin_unlock(&arena->lock);
    return is_sound;
}

/* C++ puts a count before an array that has destructors, and a second base class lies within its
 * object. So the wrong delete may be given a pointer near the block. */
static bool is_near_mismatch(const struct mymalloc_error *error, struct block_info *info)
{
    struct mymalloc_error damage = {.kind = REPORT_NOTHING};
    bool again = false;
    if (error->kind != MYMALLOC_INTERIOR) return false;
    const bool is_sound =
        try_to_validate((const char *)error->block - error->offset, info, &damage, &again);
    report_damage(&damage);
    return is_sound && info->tag != TAG_UNKNOWN && tag_family(info->tag) != FAMILY_MALLOC;
}

/* Reports all that is wrong with a pointer, and says whether it is a block that can be freed. */
static bool examine_pointer(const void *pointer, struct free_args args, const char *function,
                            struct block_info *info)
{
    bool is_sound = false;
    for (bool again = true; again;) {
        struct mymalloc_error error; /* large, so it is cleared only when there is a fault */
        error.kind = REPORT_NOTHING;
        is_sound = try_to_validate(pointer, info, &error, &again);
        error.function = function;
        if (error.kind != REPORT_NOTHING) args.size = ANY_SIZE; /* an overrun can erase it */
        if (is_near_mismatch(&error, info))
            report_mismatch(*info, args, error.offset, function);
        else
            report_error(&error, tag_stack(args.tag));
    }
    if (is_sound && info->tag != TAG_UNKNOWN && !matches_block(*info, args))
        report_mismatch(*info, args, 0, function);
    return is_sound;
}

size_t alloc_size(const void *pointer)
{
    struct segment *segment = segment_at(pointer);
    if (segment == NULL) return guarded_size(pointer);
    spin_lock(&segment->arena->lock);
    const size_t size = blocks_size_at(segment_heap(segment), pointer);
    spin_unlock(&segment->arena->lock);
    return size;
}

/* ---- free ---- */

/* False, with nothing changed, unless the block is sound. It must bear the claim out too, unless
 * that has been `examined`. */
static bool release_in(struct segment *segment, const void *pointer, struct free_args args,
                       bool is_examined)
{
    struct thread_arena *arena = segment->arena;
    struct block block;
    struct block_info info;
    spin_lock(&arena->lock);
    const bool is_sound = segment_validate(segment, &arena->quarantine, pointer, &block, &info) &&
                          (is_examined || matches_block(info, args));
    if (is_sound) {
        segment_release(segment, &arena->quarantine, &block, info, tag_stack(args.tag));
        arena_note_freed(segment, &block);
        segment_trim_if_due(segment);
    }
    spin_unlock(&arena->lock);
    return is_sound;
}

/* False if another thread has freed or damaged it since. */
static bool release_examined(void *pointer, struct free_args args)
{
    struct segment *segment = segment_at(pointer);
    if (segment != NULL) return release_in(segment, pointer, args, true);
    return guarded_release(pointer, unwind_deepen(tag_stack(args.tag)));
}

RARE static void release_slowly(void *pointer, struct free_args args, const char *function)
{
    const int saved = errno;
    struct block_info info;
    while (examine_pointer(pointer, args, function, &info) && !release_examined(pointer, args))
        continue;
    errno = saved;
}

FLAT void alloc_free(void *pointer, struct free_args args)
{
    struct segment *segment = segment_at(pointer);
    if (UNLIKELY(segment == NULL || !release_in(segment, pointer, args, false)))
        release_slowly(pointer, args, NULL);
}

/* ---- realloc ---- */

FLAT static void *resize_in(struct segment *segment, const void *pointer, struct block_info wanted)
{
    struct thread_arena *arena = segment->arena;
    struct block block;
    struct block_info old;
    void *resized = NULL;
    spin_lock(&arena->lock);
    if (segment_validate(segment, &arena->quarantine, pointer, &block, &old)) {
        resized = segment_resize(segment, &arena->quarantine, &block, old, wanted);
        arena_note_freed(segment, &block);
        segment_trim_if_due(segment);
    }
    spin_unlock(&arena->lock);
    return resized;
}

/* Within its segment, or by moving its pages; or NULL. */
static void *resize_where_it_is(void *pointer, size_t old_size, const struct request *request)
{
    struct segment *segment = segment_at(pointer);
    const struct block_info wanted = {request->size, request->tag};
    if (segment != NULL)
        return requests_wants_pages(request) ? NULL : resize_in(segment, pointer, wanted);
    if (old_size < REQUESTS_LARGE || request->size < REQUESTS_LARGE) return NULL;
    return scope_options()->heap == 0 ? guarded_resize(pointer, wanted) : NULL;
}

static void *resize_examined(void *pointer, size_t old_size, const struct request *request)
{
    void *resized = resize_where_it_is(pointer, old_size, request);
    if (resized != NULL) return resized;
    resized = requests_place(request);
    if (resized == NULL) return NULL;
    const struct free_args args = {ANY_SIZE, request->tag};
    memcpy(resized, pointer, SMALLER(old_size, request->size));
    if (!release_examined(pointer, args)) release_slowly(pointer, args, "realloc");
    return resized;
}

void *alloc_realloc(void *pointer, size_t size, uint32_t tag)
{
    const struct free_args args = {ANY_SIZE, tag};
    if (size == 0) {
        release_slowly(pointer, args, "realloc");
        return NULL;
    }
    const int saved = errno;
    struct request request = {size, 0, tag, false, false};
    struct block_info old;
    if (!examine_pointer(pointer, args, "realloc", &old) || !requests_admit(&request))
        return with_errno(NULL, saved);
    return with_errno(fill_from(resize_examined(pointer, old.size, &request), old.size, size),
                      saved);
}

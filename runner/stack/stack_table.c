/* The tables of modules, frames and stacks. */
#include "stack.h"

#include "../os/elf.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

/* ---- Modules ---- */

static struct loaded_module *newest_module;

/* The next in the list of modules, or its first if `module` is NULL. */
static struct loaded_module *next_module(const struct loaded_module *module)
{
    return __atomic_load_n(module != NULL ? &module->older : &newest_module, __ATOMIC_ACQUIRE);
}

static bool module_is_loaded(const struct loaded_module *module)
{
    return __atomic_load_n(&module->is_loaded, __ATOMIC_RELAXED);
}

static bool is_same_file(const struct stat *a, const struct stat *b)
{
    return a->st_dev == b->st_dev && a->st_ino == b->st_ino &&
           a->st_mtim.tv_sec == b->st_mtim.tv_sec && a->st_mtim.tv_nsec == b->st_mtim.tv_nsec;
}

bool module_is_unchanged(const struct loaded_module *module)
{
    struct stat now;
    return fstatat(AT_FDCWD, module->path, &now, 0) == 0 && is_same_file(&now, &module->file);
}

static bool is_runtime_library(const char *path)
{
    static const char *const names[] = {
        "libc.so",   "libm.so",      "libmvec.so",   "libpthread.so", "libdl.so",
        "librt.so",  "libresolv.so", "libutil.so",   "linux-vdso",    "libgcc_s.so",
        "libc++.so", "libc++abi.so", "libstdc++.so", "libatomic.so"};
    const char *slash = strrchr(path, '/'), *name = slash != NULL ? slash + 1 : path;
    for (size_t i = 0; i < sizeof names / sizeof *names; i++)
        if (starts_with(name, names[i])) return true;
    return false;
}

/* A copy of a file's whole path, or NULL. The loader's name for the file may be relative or empty,
 * and then the kernel is asked. The buffer for that would overflow a small stack. */
static const char *find_whole_path(const struct elf_image *file)
{
    if (file->path[0] == '/') return memory_keep_text(file->path);
    struct system_reader *reader = memory_map(sizeof *reader);
    struct mapping mapping;
    const char *path = NULL;
    if (reader == NULL) return NULL;
    /* The program's own link is quicker, but names the loader if that was run as a command. */
    if (file->path[0] == '\0' && getauxval(AT_BASE) != 0 &&
        syscall(SYS_readlinkat, AT_FDCWD, PROGRAM_FILE, reader->buffer, PATH_MAX) > 0) {
        path = reader->buffer;
    } else if (mappings_open(reader)) {
        while (path == NULL && mappings_next(reader, &mapping))
            if (range_contains(mapping.range, file->range.start)) path = mapping.name;
        system_close(reader->file);
    }
    path = memory_keep_text(path != NULL ? path : file->path);
    (void)munmap(reader, sizeof *reader);
    return path;
}

static const struct loaded_module *add_module(const struct elf_image *file, const char *path)
{
    struct loaded_module *module = path != NULL ? memory_keep(sizeof *module) : NULL;
    if (module == NULL) return NULL;
    (void)fstatat(AT_FDCWD, path, &module->file, 0);
    module->path = path;
    module->range = file->range;
    module->bias = file->bias;
    module->is_loaded = true;
    const bool is_loader = file->bias != 0 && file->bias == getauxval(AT_BASE);
    module->is_ours = range_contains(file->range, (uintptr_t)&newest_module);
    module->is_runtime = is_loader || module->is_ours || is_runtime_library(file->path);
    module->is_system = file->path[0] == '\0'
                            ? program_detail() == PROGRAM_STRIPPED
                            : starts_with(path, "/usr/lib") || starts_with(path, "/lib");
    while (!__atomic_compare_exchange_n(&newest_module, &module->older, module, true,
                                        __ATOMIC_RELEASE, __ATOMIC_RELAXED))
        continue;
    return module;
}

/* A library that comes back to the same address gets its old record, and so its old frames. One that
 * comes back elsewhere shares the old record's path. */
static const struct loaded_module *record_module(const struct elf_image *file)
{
    const char *path = NULL;
    struct stat status = {0};
    for (struct loaded_module *old = next_module(NULL); old != NULL; old = next_module(old)) {
        if (module_is_loaded(old)) continue;
        if (status.st_ino == 0 && fstatat(AT_FDCWD, file->path, &status, 0) != 0) break;
        if (!is_same_file(&old->file, &status)) continue;
        path = old->path;
        if (old->range.start != file->range.start) continue;
        __atomic_store_n(&old->is_loaded, true, __ATOMIC_RELAXED);
        return old;
    }
    return add_module(file, path != NULL ? path : find_whole_path(file));
}

const struct loaded_module *module_at(uintptr_t address)
{
    static const struct loaded_module no_module = {.is_loaded = true, .path = ""};
    const struct loaded_module *module = NULL;
    while ((module = next_module(module)) != NULL)
        if (module_is_loaded(module) && range_contains(module->range, address)) return module;
    struct elf_image file;
    if (symbols_locate(address, &file)) module = record_module(&file);
    return module != NULL ? module : &no_module;
}

/* Returns whether any module has just gone. All but the latest of those that are gone leave the list,
 * so that it stays short. Their records stay, since frames point to them. */
static bool mark_unloaded_modules(void)
{
    enum { MOST_UNLOADED = 32 };
    struct loaded_module *newer = NULL;
    size_t unloaded = 0;
    bool has_changed = false;
    for (struct loaded_module *each = next_module(NULL); each != NULL; each = next_module(each)) {
        if (module_is_loaded(each) && !symbols_is_mapped(each->range)) {
            __atomic_store_n(&each->is_loaded, false, __ATOMIC_RELAXED);
            has_changed = true;
        }
        if (!module_is_loaded(each) && ++unloaded > MOST_UNLOADED && newer != NULL)
            __atomic_store_n(&newer->older, next_module(each), __ATOMIC_RELEASE);
        else
            newer = each;
    }
    return has_changed;
}

/* ---- Hash tries ---- */

enum { ROOT_BITS = 9 };

static uint32_t mix_hash(uint32_t hash, uintptr_t word)
{
    return ((hash << 5 | hash >> 27) ^ (uint32_t)word) * 0x9E3779B1U;
}

/* The node that matches a key. If none does, adds `fresh` unless that is NULL, and returns it. */
INLINE void *trie_intern(struct trie_node **roots, uint32_t hash, struct trie_node *fresh,
                         bool (*matches)(const void *node, const void *key), const void *key)
{
    struct trie_node **slot = &roots[hash >> (32 - ROOT_BITS)];
    for (hash <<= ROOT_BITS;; hash <<= 2) {
        struct trie_node *node = __atomic_load_n(slot, __ATOMIC_ACQUIRE);
        if (node == NULL &&
            (fresh == NULL || __atomic_compare_exchange_n(slot, &node, fresh, false,
                                                          __ATOMIC_ACQ_REL, __ATOMIC_ACQUIRE)))
            return fresh;
        if (matches(node, key)) return node;
        slot = &node->children[hash >> 30];
    }
}

/* ---- Frames ---- */

enum { RECENT_FRAMES = 2048 };

static struct trie_node *frame_roots[1 << ROOT_BITS];
static struct frame *recent_frames[RECENT_FRAMES]; /* by the address's low bits */

struct frame *frame_recent(uintptr_t address)
{
    struct frame *frame =
        __atomic_load_n(&recent_frames[address % RECENT_FRAMES], __ATOMIC_ACQUIRE);
    return frame != NULL && frame->address == address ? frame : NULL;
}

static bool frame_has_address(const void *node, const void *address)
{
    const struct frame *frame = node;
    return frame->address == *(const uintptr_t *)address && module_is_loaded(frame->module);
}

NOINLINE static struct frame *intern_frame(uintptr_t address, struct trie_node *fresh)
{
    struct frame *frame =
        trie_intern(frame_roots, mix_hash(0, address), fresh, frame_has_address, &address);
    __atomic_store_n(&recent_frames[address % RECENT_FRAMES], frame, __ATOMIC_RELEASE);
    return frame;
}

struct frame *frame_find(uintptr_t address)
{
    struct frame *frame = frame_recent(address);
    return frame != NULL ? frame : intern_frame(address, NULL);
}

/* _start, which calls main by way of the C library, is a few instructions at the entry point. */
static bool is_start_up_code(uintptr_t address) { return address - getauxval(AT_ENTRY) < 64; }

struct frame *frame_add(uintptr_t address)
{
    const struct loaded_module *module = module_at(address - 1); /* it may bring old frames back */
    struct frame *frame = frame_find(address);
    if (frame != NULL || (frame = memory_keep(sizeof *frame)) == NULL) return frame;
    frame->address = address;
    frame->module = module;
    frame->is_hidden = module->is_runtime || is_start_up_code(address);
    return intern_frame(address, &frame->node);
}

void stack_table_after_dlclose(void)
{
    if (!mark_unloaded_modules()) return;
    for (struct frame **slot = recent_frames; slot < recent_frames + RECENT_FRAMES; slot++)
        __atomic_store_n(slot, NULL, __ATOMIC_RELAXED);
}

/* ---- Stacks ---- */

/* The table is full when the stacks of several frames take this much memory. */
enum { MOST_STACK_BYTES = 256 << 20, ROW_STACKS = 1024 };

static struct trie_node *stack_roots[1 << ROOT_BITS];
/* The stacks by number, in rows that are made when first needed. */
static struct stack **stack_rows[MOST_STACKS / ROW_STACKS];
static uint32_t next_stack_number = 1;
static size_t deep_stack_bytes;

uint32_t stack_table_count(void) { return __atomic_load_n(&next_stack_number, __ATOMIC_ACQUIRE); }

bool stack_table_is_full(void)
{
    return __atomic_load_n(&deep_stack_bytes, __ATOMIC_RELAXED) >= MOST_STACK_BYTES;
}

struct stack *stack_table_at(uint32_t number)
{
    static struct stack no_stack;
    if (number == 0 || number >= stack_table_count()) return &no_stack;
    struct stack *stack = stack_rows[number / ROW_STACKS][number % ROW_STACKS];
    return stack != NULL ? stack : &no_stack;
}

/* If two threads make the same row, one's is wasted. */
static bool make_row(struct stack ***row)
{
    if (__atomic_load_n(row, __ATOMIC_ACQUIRE) != NULL) return true;
    struct stack **none = NULL, **made = memory_keep(ROW_STACKS * sizeof(struct stack *));
    if (made == NULL) return false;
    (void)__atomic_compare_exchange_n(row, &none, made, false, __ATOMIC_ACQ_REL, __ATOMIC_ACQUIRE);
    return true;
}

/* Gives a stack the next number. False if there is no number left, or no memory. */
static bool give_number(struct stack *stack)
{
    uint32_t number = stack_table_count();
    do {
        if (number == MOST_STACKS || !make_row(&stack_rows[number / ROW_STACKS])) return false;
    } while (!__atomic_compare_exchange_n(&next_stack_number, &number, number + 1, true,
                                          __ATOMIC_RELEASE, __ATOMIC_RELAXED));
    stack->number = number;
    stack_rows[number / ROW_STACKS][number % ROW_STACKS] = stack;
    return true;
}

struct stack_key {
    struct frame *const *frames;
    uint32_t depth, hash;
};

static bool stack_has_key(const void *node, const void *wanted)
{
    const struct stack *stack = node;
    const struct stack_key *key = wanted;
    if (stack->hash != key->hash || stack->depth != key->depth) return false;
    for (uint32_t i = 0; i < key->depth; i++)
        if (stack->frames[i] != key->frames[i]) return false;
    return true;
}

static struct stack_key stack_key_of(struct frame *const *frames, uint32_t depth)
{
    struct stack_key key = {frames, depth, 0};
    for (uint32_t i = 0; i < depth; i++) key.hash = mix_hash(key.hash, (uintptr_t)frames[i]);
    return key;
}

NOINLINE static uint32_t add_new_stack(struct stack_key key)
{
    if (stack_table_is_full()) key = stack_key_of(key.frames, 1);
    struct stack *stack = trie_intern(stack_roots, key.hash, NULL, stack_has_key, &key);
    if (stack != NULL) return stack->number;

    const int saved = errno;
    const size_t frames_size = key.depth * sizeof(struct frame *),
                 size = sizeof *stack + frames_size;
    stack = memory_keep(size);
    if (stack != NULL) {
        stack->hash = key.hash;
        stack->depth = key.depth;
        memcpy(stack->frames, key.frames, frames_size);
    }
    const bool is_added = stack != NULL && give_number(stack);
    errno = saved;
    if (!is_added) return 0;
    if (key.depth > 1) (void)__atomic_fetch_add(&deep_stack_bytes, size, __ATOMIC_RELAXED);
    stack = trie_intern(stack_roots, key.hash, &stack->node, stack_has_key, &key);
    return stack->number;
}

uint32_t stack_table_add(struct frame *const *frames, uint32_t depth)
{
    const struct stack_key key = stack_key_of(frames, depth);
    const struct stack *stack = trie_intern(stack_roots, key.hash, NULL, stack_has_key, &key);
    return stack != NULL ? stack->number : add_new_stack(key);
}

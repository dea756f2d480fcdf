/* flags: */
#include <cstdlib>

// Made before main and filled in it, so its destructor is registered before the first request.
static struct holder {
    void *block = nullptr; // NOLINT(misc-non-private-member-variables-in-classes)
    ~holder() { std::free(block); }
} global;

static void *for_attribute, *for_handler;

__attribute__((destructor)) static void free_by_attribute() { std::free(for_attribute); }
static void free_by_handler() { std::free(for_handler); }
__attribute__((constructor)) static void register_early() { (void)std::atexit(free_by_handler); }

int main()
{
    static holder local;
    global.block = std::malloc(1);
    local.block = std::malloc(2);
    for_attribute = std::malloc(3);
    for_handler = std::malloc(4);
    return mymalloc_stats().live_blocks == 4 ? 0 : 1;
}

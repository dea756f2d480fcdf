/* flags: -DMYMALLOC_COMPAT=1 */
#include <cstdlib>

struct arena {
    static void *malloc(std::size_t size) { return std::malloc(size); }
    static void free(void *block) { std::free(block); }
};

int main()
{
    void *block = arena::malloc(10);
    const bool ours = mymalloc_size(block) == 10;
    arena::free(block);
    return ours ? 0 : 1;
}

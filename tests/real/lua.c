/* Runs Lua on malloc's heap, through its allocator hook. */
#include <lua5.4/lauxlib.h>
#include <lua5.4/lualib.h>
#include <stdlib.h>

static void *allocate(void *context, void *block, size_t old_size, size_t size)
{
    (void)context, (void)old_size;
    if (size != 0) return realloc(block, size);
    free(block);
    return NULL;
}

int main(void)
{
    lua_State *lua = lua_newstate(allocate, NULL);
    luaL_openlibs(lua);
    const int failed =
        luaL_dostring(lua, "local t = {} "
                           "for i = 1, 50000 do t[i % 5000 + 1] = ('x'):rep(i % 90) .. i end "
                           "table.sort(t) print(#table.concat(t), t[1], t[#t])");
    lua_close(lua);
    return failed;
}

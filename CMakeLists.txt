cmake_minimum_required(VERSION 3.14)

file(STRINGS mymalloc.h version_line REGEX "define MYMALLOC_VERSION")
string(REGEX MATCH "[0-9.]+" version "${version_line}")
project(mymalloc VERSION ${version} LANGUAGES C)

option(MYMALLOC_SHARED "Build mymalloc as a shared library (not on Windows)" OFF)

# The library, for clients that say #include "mymalloc.h". Set build flags on it as PUBLIC.
if(MYMALLOC_SHARED AND UNIX)
    add_library(mymalloc SHARED mymalloc.c)
else()
    add_library(mymalloc STATIC mymalloc.c)
endif()
target_include_directories(mymalloc PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_compile_features(mymalloc PRIVATE c_std_99)
add_library(mymalloc::mymalloc ALIAS mymalloc)

# It may be linked into shared libraries, and the process must still have one heap.
if(UNIX)
    set_target_properties(mymalloc PROPERTIES POSITION_INDEPENDENT_CODE ON C_VISIBILITY_PRESET default)
endif()
if(UNIX AND NOT APPLE AND NOT CYGWIN AND CMAKE_C_COMPILER_ID MATCHES "GNU|Clang")
    if(MYMALLOC_SHARED)
        # The heap outlives the plugin that brought it in.
        target_link_options(mymalloc PRIVATE "LINKER:-z,nodelete")
    else()
        # The loader sends every call to the first copy that it can see, so programs show theirs.
        # LINKER: would split a path at a comma.
        set(exports "SHELL:-u mymalloc -Xlinker \"--dynamic-list=${CMAKE_CURRENT_SOURCE_DIR}/tools/exports.list\"")
        target_link_options(mymalloc INTERFACE "$<$<STREQUAL:$<TARGET_PROPERTY:TYPE>,EXECUTABLE>:${exports}>")
    endif()
endif()

# The same with the header forced in, for clients that are unchanged. MSVC is true for clang-cl too.
set(header "${CMAKE_CURRENT_SOURCE_DIR}/mymalloc.h")
if(MSVC)
    set(force_include "/FI${header}")
else()
    set(force_include "SHELL:-include \"${header}\"")
endif()
add_library(mymalloc_interpose INTERFACE)
target_link_libraries(mymalloc_interpose INTERFACE mymalloc)
target_compile_options(mymalloc_interpose INTERFACE "$<$<COMPILE_LANGUAGE:C,CXX>:${force_include}>")
add_library(mymalloc::interpose ALIAS mymalloc_interpose)

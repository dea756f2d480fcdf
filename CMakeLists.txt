cmake_minimum_required(VERSION 3.14)

file(STRINGS mymalloc.h version_line REGEX "define MYMALLOC_VERSION")
string(REGEX MATCH "[0-9.]+" version "${version_line}")
project(mymalloc VERSION ${version} LANGUAGES C)

# The library, for clients that say #include "mymalloc.h". Set build flags on it as PUBLIC.
add_library(mymalloc STATIC mymalloc.c)
target_include_directories(mymalloc PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_compile_features(mymalloc PRIVATE c_std_99)
add_library(mymalloc::mymalloc ALIAS mymalloc)

# The same with the header forced in, for clients that are unchanged.
add_library(mymalloc_interpose INTERFACE)
target_link_libraries(mymalloc_interpose INTERFACE mymalloc)
target_compile_options(mymalloc_interpose INTERFACE
    "$<$<COMPILE_LANGUAGE:C,CXX>:SHELL:-include \"${CMAKE_CURRENT_SOURCE_DIR}/mymalloc.h\">")
add_library(mymalloc::interpose ALIAS mymalloc_interpose)

cmake_minimum_required(VERSION 3.15)
project(app C)

include(CheckFunctionExists)
check_function_exists(calloc HAVE_CALLOC)
if(NOT HAVE_CALLOC)
    message(FATAL_ERROR "a probe went wrong")
endif()

add_library(text SHARED text.c)
add_executable(app app.c)
target_link_libraries(app PRIVATE text)

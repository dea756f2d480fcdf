/* Build systems give assembly files the same -include as C files. */
    .syntax unified
    .thumb
    .global answer
    .thumb_func
answer:
    movs r0, #42
    bx lr

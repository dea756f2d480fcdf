/* Defines a function that takes the place of the C or C++ library's. exports.map must list it. */
#ifndef MYMALLOC_RUN_EXPORT_H
#define MYMALLOC_RUN_EXPORT_H

/* Its name in C is exported_NAME. The system's headers may have a macro or an attribute for the
 * plain name, so only the linker is given that. */
#define EXPORT_AS(type, name, symbol, parameters)                                                 \
    __attribute__((used, visibility("default"))) type exported_##name parameters __asm__(symbol); \
    type exported_##name parameters

#define EXPORT(type, name, parameters) EXPORT_AS(type, name, #name, parameters)

#endif

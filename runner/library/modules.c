/* The list of the runner's modules. Each uses only those above it. */
/* NOLINTBEGIN(bugprone-suspicious-include) */
#include "memory.c"

#include "system.c"

#include "machine.c"
#include "mappings.c"
#include "process.c"

#include "binaries.c"

#include "frames.c"

#include "callers.c"
/* NOLINTEND(bugprone-suspicious-include) */

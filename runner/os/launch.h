/* What the launcher hands to the preloaded library, besides MYMALLOC_OPTIONS. */
#ifndef MYMALLOC_RUN_LAUNCH_H
#define MYMALLOC_RUN_LAUNCH_H

#include <stdint.h>

/* The ID of the first process. A process with another ID is one of its descendants. */
#define FIRST_PROCESS_VARIABLE "MYMALLOC_RUN_PID"

/* The ID of a System V shared memory segment that holds a struct run_totals. Such a segment takes no
 * descriptor and no file, so no program can close it or find it in its way. */
#define TOTALS_VARIABLE "MYMALLOC_RUN_TOTALS"
#define TOTALS_MAGIC UINT64_C(0x6d796d616c6c6f63)

/* Under exitcode= or only=, every process of the run adds to these, and the launcher reads them. */
struct run_totals {
    uint64_t magic; /* in another IPC namespace, the same ID may be a stranger's segment */
    uint32_t checked_programs, faulty_programs;
};

#endif

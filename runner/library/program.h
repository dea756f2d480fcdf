/* What kind of program this process runs. These may change errno. */
#ifndef MYMALLOC_RUN_LIBRARY_PROGRAM_H
#define MYMALLOC_RUN_LIBRARY_PROGRAM_H

#include "range.h"

/* How much its file tells of its code. The system's own programs are stripped. */
enum program_detail { PROGRAM_STRIPPED, PROGRAM_WITH_SYMBOLS, PROGRAM_WITH_LINES };
INTERNAL enum program_detail program_detail(void);

/* Whether its file lies in or under a folder. True if that can't be told. */
INTERNAL bool program_lies_under(const char *folder);

#endif

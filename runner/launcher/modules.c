/* The list of the launcher's modules. */
#include "../supported.h"

/* NOLINTBEGIN(bugprone-suspicious-include) */

/* the options, as every build reads them */
#include "../../src/options/options.c"
#include "../../src/options/syntax.c"
#include "../../src/options/values.c"
#include "../../src/options/words.c"

/* files that the preloaded library reads too */
#include "../library/memory.c"
#include "../library/suppressions.c"
#include "../library/symtab.c"
#include "../library/system.c"

/* its own */
#include "arguments.c"
#include "command.c"
#include "fail.c"
#include "format.c"
#include "preload.c"
#include "sanitizers.c"

/* NOLINTEND(bugprone-suspicious-include) */

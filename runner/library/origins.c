#include "origins.h"

const char *origins_file(void) { return "(unknown caller)"; }

# Builds mymalloc-run and the library that it preloads. The Makefile includes this.
# RUNNER is empty unless the compiler builds for Linux with glibc.

# Forced includes, sanitizers and static linking are for clients, and would break these two. They may
# have come in any of the variables.
CLIENT_FLAGS := -include% -fsanitize% -static% --static -flto% --coverage -fvisibility% -ffreestanding
RUNNER_CC = $(filter-out $(CLIENT_FLAGS),$(subst -include ,-include,$(strip $(CC) -O2 $(CPPFLAGS) $(CFLAGS) $(LDFLAGS))))

RUNNER := $(if $(shell $(RUNNER_CC) -w -E runner/supported.h >/dev/null 2>&1 && echo yes),build/mymalloc-run build/libmymalloc-run.so)

# The launcher shares files with the library, so both depend on all.
RUNNER_SOURCES := $(wildcard runner/*.* runner/*/*)

build/mymalloc-run: $(RUNNER_SOURCES) $(LIBRARY) build/flags | build/libmymalloc-run.so
	$(RUNNER_CC) -DMYMALLOC_VERSION='"$(VERSION)"' runner/launcher/main.c -o $@

# The compiler's unwinder is linked in, so that only the C library is needed at run time. Every
# symbol is bound at the start, so that malloc never waits for the loader.
build/libmymalloc-run.so: $(RUNNER_SOURCES) $(LIBRARY) build/flags
	$(RUNNER_CC) -shared -fPIC -fasynchronous-unwind-tables -ftls-model=initial-exec \
		-fno-semantic-interposition -static-libgcc -Wl,-z,now,-z,defs,--version-script=runner/exports.map \
		runner/library.c -pthread -ldl -o $@

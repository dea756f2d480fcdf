# Builds mymalloc-run and the library that it preloads. The Makefile includes this.
# RUNNER is empty unless the compiler builds for Linux with glibc.

# The heap's build flags, sanitizers and static linking are for clients, and would break these two.
RUNNER_FLAGS = $(filter-out -DMYMALLOC_% -fsanitize% -static% -flto% --coverage,$(CPPFLAGS) $(CFLAGS) $(LDFLAGS))

RUNNER := $(if $(shell $(CC) -E runner/supported.h >/dev/null 2>&1 && echo yes),build/mymalloc-run build/libmymalloc-run.so)

build/mymalloc-run: $(wildcard runner/*.h runner/launcher/*) $(LIBRARY) build/flags | build/libmymalloc-run.so
	$(CC) $(RUNNER_FLAGS) -DMYMALLOC_VERSION='"$(VERSION)"' runner/launcher/main.c -o $@

# The compiler's unwinder is linked in, so that only the C library is needed at run time. Every
# symbol is bound at the start, so that malloc never waits for the loader.
build/libmymalloc-run.so: $(wildcard runner/*.h runner/library/*) $(LIBRARY) build/flags
	$(CC) -O2 $(RUNNER_FLAGS) -shared -fPIC -fasynchronous-unwind-tables -ftls-model=initial-exec \
		-fno-semantic-interposition -static-libgcc -Wl,-z,now,-z,defs,--version-script=runner/library/exports.map \
		runner/library/library.c -pthread -ldl -o $@

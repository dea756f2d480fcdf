# For GNU make 3.81 and later, with POSIX sh, sed and awk.
CFLAGS ?= -O2 -Wall -Wextra
PREFIX ?= /usr/local

VERSION := $(shell sed -n 's/^.define MYMALLOC_VERSION "\(.*\)"/\1/p' mymalloc.h)
LIBRARY := mymalloc.c mymalloc.h $(wildcard src/*.[ch] src/*/*.[ch])
DEST := $(DESTDIR)$(PREFIX)

# What differs between the systems that the compiler may build for.
SYSTEM := $(shell $(CC) -dumpmachine 2>/dev/null)
ifneq ($(findstring mingw,$(SYSTEM))$(findstring windows,$(SYSTEM)),)
EXE := .exe
else ifneq ($(findstring darwin,$(SYSTEM))$(findstring macos,$(SYSTEM)),)
IS_APPLE := yes
SHAREABLE := -fvisibility=default
SHARED := libmymalloc.dylib
SHARED_FLAGS := -dynamiclib -Wl,-install_name,@rpath/$(SHARED)
else ifneq ($(findstring linux,$(SYSTEM))$(findstring bsd,$(SYSTEM)),)
SHAREABLE := -fPIC -fvisibility=default
SHARED := libmymalloc.so
SHARED_FLAGS := -shared -Wl,-soname,$(SHARED),-z,nodelete
endif
ifneq ($(filter -static% --static -ffreestanding,$(CC) $(CFLAGS) $(LDFLAGS)),)
SHARED :=
endif

.PHONY: all run test bench size coverage lint install uninstall dist clean FORCE
.DELETE_ON_ERROR:

all: memgrind$(EXE) build/libmymalloc.a $(addprefix build/,$(SHARED))

-include runner/runner.mk
all: $(RUNNER)

run: memgrind$(EXE)
	$(EMULATOR) ./memgrind$(EXE)

test:
	@CC="$(CC)" sh tests/run.sh

bench: $(RUNNER)
	@CC="$(CC)" python3 bench/bench.py

size:
	@sh bench/size.sh

coverage:
	@sh tools/coverage.sh

lint:
	@sh tools/lint.sh

# ---- Programs and libraries ----

# Changes when the compiler or its flags do, so that nothing built with the old ones is kept.
build/flags: export FLAGS = $(CC) $(CPPFLAGS) $(CFLAGS)
build/flags: FORCE
	@mkdir -p build
	@printf '%s\n' "$$FLAGS" | cmp -s - $@ || printf '%s\n' "$$FLAGS" >$@

memgrind$(EXE): memgrind.c $(LIBRARY) build/flags
	$(CC) $(CPPFLAGS) $(CFLAGS) $(LDFLAGS) memgrind.c mymalloc.c -o $@

# The libraries' objects are position-independent and show their names, so that both can go into a shared library.
build/mymalloc.o: $(LIBRARY) build/flags tools/weak_pool.h
	$(CC) $(CPPFLAGS) $(CFLAGS) $(SHAREABLE) $(if $(SHAREABLE),-include tools/weak_pool.h) -c mymalloc.c -o $@

build/jalloc.o: jalloc/jalloc.c jalloc/jalloc.h $(LIBRARY) build/flags
	$(CC) $(CPPFLAGS) $(CFLAGS) $(SHAREABLE) -c jalloc/jalloc.c -o $@

build/libmymalloc.a: build/mymalloc.o build/jalloc.o
	rm -f $@
	$(AR) rcs $@ $^

# clang leaves a sanitizer's functions for the program to define, so undefined names must be allowed.
build/libmymalloc.so build/libmymalloc.dylib: build/mymalloc.o build/jalloc.o
	$(CC) $(CFLAGS) $(filter-out -Wl%--no-undefined -Wl%defs,$(LDFLAGS)) $(SHARED_FLAGS) $^ -o $@

# The installed header knows the library's flags, and refuses a client that asks for others.
build/mymalloc.h: $(LIBRARY) build/flags tools/pin-flags.awk tools/flatten.awk
	$(CC) $(CPPFLAGS) $(CFLAGS) -dM -E -x c src/platform/config.h | awk -f tools/pin-flags.awk >$@
	awk -f tools/flatten.awk mymalloc.h >>$@

# ---- Documents ----

MAN_PAGES := man3/mymalloc.3 man1/memgrind.1 $(if $(RUNNER),man1/mymalloc-run.1)
man_page = mkdir -p $(@D) && awk -v macros=man -v page=$(@F) -v version=$(VERSION) -v summary="$(1)" \
	-f tools/roff.awk $(filter %.md,$^) >$@

build/synopsis.md: mymalloc.h tools/synopsis.awk
	@mkdir -p build
	awk -f tools/synopsis.awk mymalloc.h >$@

build/man3/mymalloc.3: build/synopsis.md docs/reference.md tools/roff.awk
	$(call man_page,a fixed-heap malloc that reports misuse)

build/man1/memgrind.1: docs/memgrind.md tools/roff.awk mymalloc.h
	$(call man_page,time six workloads on mymalloc and on the C library)

build/man1/mymalloc-run.1: docs/mymalloc-run.md tools/roff.awk mymalloc.h
	$(call man_page,check the heap of a program without rebuilding it)

readme.pdf: $(wildcard docs/*.md docs/paper/*) tools/roff.awk
	@mkdir -p build
	awk -v macros=ms -f tools/roff.awk docs/paper/paper.md >build/paper.ms
	groff -ms -t -p -Tpdf -dpaper=a4 -P-pa4 build/paper.ms >$@

# ---- Installing ----

# A port is built with the firmware, and includes ../../mymalloc.c. So the two-file copy goes with it.
PORTS := $(wildcard ports/*/*)
SOURCES := $(addprefix share/mymalloc/,mymalloc.h mymalloc.c $(PORTS))

# The shared library is what gives a process one heap, however many libraries and plugins it has.
# pkg-config names its folder, for the linker and for the loader. It is not in lib itself, where a
# plain -lmymalloc would find it, and the loader then might not.
INSTALLED := bin/memgrind$(EXE) include/mymalloc.h include/mymalloc/pool.h include/mymalloc/jalloc.h \
	lib/libmymalloc.a $(addprefix lib/mymalloc/,$(SHARED)) lib/pkgconfig/mymalloc.pc $(SOURCES) share/mymalloc/mymalloc.gdb \
	$(addprefix share/man/,$(MAN_PAGES)) $(if $(RUNNER),bin/mymalloc-run lib/mymalloc/libmymalloc-run.so)

# -Wl would split a path at its commas, and pkg-config drops a repeated -Xlinker.
# The archive is linked even if it is named before the objects that need it, and either library even if
# none does, for the sake of stats=1. Apple's linker needs no such help.
COMMA := ,
RPATH := $(if $(findstring $(COMMA),$(PREFIX)),--for-linker=-rpath --for-linker=,-Wl$(COMMA)-rpath$(COMMA))$${libdir}/mymalloc
ALWAYS_SHARED := -Wl,--push-state,--no-as-needed -lmymalloc -Wl,--pop-state
PC_LIBS := $(if $(SHARED),-L$${libdir}/mymalloc $(RPATH)) -L$${libdir} \
	$(if $(IS_APPLE),-lmymalloc,-Wl$(COMMA)-u$(COMMA)mymalloc $(if $(SHARED),$(ALWAYS_SHARED),-lmymalloc))

install: all build/mymalloc.h $(addprefix build/,$(MAN_PAGES))
	for file in $(INSTALLED); do mkdir -p "$(DEST)/$${file%/*}" || exit; done
	install -m 755 memgrind$(EXE) "$(DEST)/bin"
	install -m 644 build/mymalloc.h "$(DEST)/include"
	install -m 644 pool/malloc.h "$(DEST)/include/mymalloc/pool.h"
	install -m 644 jalloc/jalloc.h "$(DEST)/include/mymalloc"
	install -m 644 build/libmymalloc.a "$(DEST)/lib"
	$(if $(SHARED),install -m 755 build/$(SHARED) "$(DEST)/lib/mymalloc")
	$(if $(RUNNER),install -m 755 build/mymalloc-run "$(DEST)/bin")
	$(if $(RUNNER),install -m 755 build/libmymalloc-run.so "$(DEST)/lib/mymalloc")
	for file in mymalloc.h mymalloc.c; do awk -f tools/flatten.awk $$file >"$(DEST)/share/mymalloc/$$file" && \
		chmod 644 "$(DEST)/share/mymalloc/$$file" || exit; done
	for port in $(PORTS); do install -m 644 $$port "$(DEST)/share/mymalloc/$$port" || exit; done
	install -m 644 tools/mymalloc.gdb "$(DEST)/share/mymalloc"
	for page in $(MAN_PAGES); do install -m 644 build/$$page "$(DEST)/share/man/$$page" || exit; done
	{ printf 'prefix=%s\n' "$(PREFIX)" | sed 's/ /\\ /g'; \
		sed 's/@VERSION@/$(VERSION)/; s|@LIBS@|$(strip $(PC_LIBS))|' tools/mymalloc.pc.in; } \
		>"$(DEST)/lib/pkgconfig/mymalloc.pc"

uninstall:
	for file in $(INSTALLED); do rm -f "$(DEST)/$$file"; done
	for folder in $(addprefix share/mymalloc/,$(dir $(PORTS)) ports) share/mymalloc include/mymalloc lib/mymalloc; do \
		[ ! -d "$(DEST)/$$folder" ] || rmdir "$(DEST)/$$folder"; done

dist:
	@sh tools/dist.sh $(VERSION)

clean:
	rm -rf build memgrind memgrind.exe memgrind.dSYM mymalloc-*.tar.gz

CFLAGS ?= -O2 -Wall -Wextra
PREFIX ?= /usr/local

VERSION := $(shell sed -n 's/^.define MYMALLOC_VERSION "\(.*\)"/\1/p' mymalloc.h)
LIBRARY := mymalloc.c mymalloc.h $(wildcard src/*.h src/*/*.h)
DEST := $(DESTDIR)$(PREFIX)
INSTALLED := bin/memgrind include/mymalloc.h include/mymalloc/pool.h include/mymalloc/jalloc.h \
	lib/libmymalloc.a lib/pkgconfig/mymalloc.pc share/man/man3/mymalloc.3

.PHONY: all run test bench size coverage lint install uninstall dist clean FORCE
.DELETE_ON_ERROR:

all: memgrind build/libmymalloc.a

run: memgrind
	./memgrind

test:
	@CC="$(CC)" sh tests/run.sh

bench:
	@CC="$(CC)" python3 bench/bench.py

size:
	@sh bench/size.sh

coverage:
	@sh tools/coverage.sh

lint:
	@sh tools/lint.sh

# Changes when the compiler or its flags do, so that nothing built with the old ones is kept.
build/flags: export FLAGS = $(CC) $(CPPFLAGS) $(CFLAGS)
build/flags: FORCE
	@mkdir -p build
	@printf '%s\n' "$$FLAGS" | cmp -s - $@ || printf '%s\n' "$$FLAGS" >$@

build/mymalloc.o: $(LIBRARY) build/flags
	$(CC) $(CPPFLAGS) $(CFLAGS) -c mymalloc.c -o $@

build/jalloc.o: jalloc/jalloc.c jalloc/jalloc.h $(LIBRARY) build/flags
	$(CC) $(CPPFLAGS) $(CFLAGS) -c jalloc/jalloc.c -o $@

build/libmymalloc.a: build/mymalloc.o build/jalloc.o
	rm -f $@
	$(AR) rcs $@ $^

memgrind: memgrind.c build/mymalloc.o
	$(CC) $(CPPFLAGS) $(CFLAGS) $(LDFLAGS) memgrind.c build/mymalloc.o -o $@

# The installed header knows the library's flags, and refuses a client that asks for others.
build/mymalloc.h: $(LIBRARY) build/flags tools/pin-flags.awk tools/flatten.awk
	$(CC) $(CPPFLAGS) $(CFLAGS) -dM -E -x c src/config.h | awk -f tools/pin-flags.awk >$@
	awk -f tools/flatten.awk mymalloc.h >>$@

build/mymalloc.3: docs/reference.md tools/roff.awk
	@mkdir -p build
	awk -v macros=man -v version=$(VERSION) -f tools/roff.awk docs/reference.md >$@

readme.pdf: $(wildcard docs/*.md docs/paper/*) tools/roff.awk
	@mkdir -p build
	awk -v macros=ms -f tools/roff.awk docs/paper/paper.md >build/paper.ms
	groff -ms -t -p -Tpdf build/paper.ms >$@

install: all build/mymalloc.h build/mymalloc.3
	for file in $(INSTALLED); do mkdir -p "$(DEST)/$${file%/*}" || exit; done
	install -m 755 memgrind "$(DEST)/bin/memgrind"
	install -m 644 build/mymalloc.h "$(DEST)/include/mymalloc.h"
	install -m 644 pool/malloc.h "$(DEST)/include/mymalloc/pool.h"
	install -m 644 jalloc/jalloc.h "$(DEST)/include/mymalloc/jalloc.h"
	install -m 644 build/libmymalloc.a "$(DEST)/lib/libmymalloc.a"
	install -m 644 build/mymalloc.3 "$(DEST)/share/man/man3/mymalloc.3"
	{ printf 'prefix=%s\n' "$(PREFIX)" | sed 's/ /\\ /g'; sed 's/@VERSION@/$(VERSION)/' tools/mymalloc.pc.in; } \
		>"$(DEST)/lib/pkgconfig/mymalloc.pc"

uninstall:
	for file in $(INSTALLED); do rm -f "$(DEST)/$$file"; done
	if [ -d "$(DEST)/include/mymalloc" ]; then rmdir "$(DEST)/include/mymalloc"; fi

dist:
	@sh tools/dist.sh $(VERSION)

clean:
	rm -rf build memgrind mymalloc-*.tar.gz

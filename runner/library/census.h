/* Finds the lost blocks as the process ends, and adds them up by where they came from. */
#ifndef MYMALLOC_RUN_CENSUS_H
#define MYMALLOC_RUN_CENSUS_H

#include "range.h"

struct options;

struct census_total {
    size_t bytes, blocks;
};

/* The blocks from all the stacks that reports show alike. Suppressed ones are left out. */
struct census_site {
    struct census_total owners;    /* see owners.h; under leaks=all, every block */
    struct census_total followers; /* blocks from here that are lost through others */
    struct census_total taken; /* blocks from anywhere that are lost only through these owners */
};

struct census {
    const char *problem; /* why it is not known what is lost, or NULL */
    bool is_listed;      /* under leaks=all, the sites may be known all the same */
    struct census_total reachable, lost;
    struct census_site *sites; /* by the number of a stack, which has been named */
    uint32_t *stacks;          /* those that have a site */
    size_t stack_count;
};

/* Call it once, after roots_note_ending, with the library's lock held. */
INTERNAL void census_take(const struct options *options, struct census *census);

/* After that: orders named stacks by the places that reports show of them. */
INTERNAL int census_compare_places(uint32_t a, uint32_t b);

#endif

#include "survey.h"

#include "banks.h"
#include "blocks.h"
#include "quick.h"

static bool survey_at_once(const struct mymalloc_heap *heap, const struct history *history,
                           struct survey *survey)
{
    if (heap->role != HEAP_OWNED && history_held_bytes(history) != 0) return false;
    if (!ledger_totals(heap, &survey->live)) return false;
    survey->free_spans = banks_total(heap) - survey->live.spans;
    for (survey->most_room = 0; heap != NULL; heap = banks_next(heap)) {
        const size_t room = engine_most_room(&heap->engine);
        if (room == NONE || quick_bytes(heap) != 0) return false;
        survey->most_room = LARGER(survey->most_room, room);
    }
    return true;
}

static void survey_by_walking(const struct mymalloc_heap *heap, struct survey *survey)
{
    size_t free_from = 0;
    for (struct extent extent = extent_of(0, 0); blocks_next(heap, &extent);) {
        if (blocks_state(heap, extent.start) == STATE_LIVE) {
            survey->live.blocks++;
            survey->live.bytes += blocks_size(heap, extent);
            survey->live.spans += span_of(extent);
            free_from = extent.end;
        } else {
            const size_t room = room_in(extent_of(free_from, extent.end));
            survey->most_room = LARGER(survey->most_room, room);
            survey->free_spans += span_of(extent);
        }
    }
}

void survey_take(const struct mymalloc_heap *heap, const struct history *history,
                 struct survey *survey)
{
    if (survey_at_once(heap, history, survey)) return;
    fill_bytes(survey, 0, sizeof *survey);
    for (; heap != NULL; heap = banks_next(heap)) survey_by_walking(heap, survey);
}

struct mymalloc_stats survey_stats(const struct mymalloc_heap *heap, const struct history *history)
{
    struct mymalloc_stats stats = {0, 0, 0, 0, 0, 0, 0, 0, 0, 0};
    struct survey survey;
    survey_take(heap, history, &survey);
    stats.live_blocks = survey.live.blocks;
    stats.live_bytes = survey.live.bytes;
    stats.free_bytes = size_in(survey.free_spans);
    stats.largest_free = size_in(survey.most_room);
    stats.failures = heap->failures;
    stats.errors = heap->errors;
    stats.requests = heap->requests;
    ledger_peaks(heap, &stats);
    return stats;
}

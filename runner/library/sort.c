#include "sort.h"

/* Shell's sort. */
void sort_numbers(uint32_t *numbers, size_t count, int (*compare)(uint32_t a, uint32_t b))
{
    for (size_t gap = count; gap > 1;) {
        gap = (gap + 1) / 3;
        for (size_t i = gap; i < count; i++) {
            const uint32_t moving = numbers[i];
            size_t place = i;
            for (; place >= gap && compare(numbers[place - gap], moving) > 0; place -= gap)
                numbers[place] = numbers[place - gap];
            numbers[place] = moving;
        }
    }
}

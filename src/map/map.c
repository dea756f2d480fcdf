#include "map.h"

#if MYMALLOC_HOSTED
#include "map_svg.h"
#include "map_text.h"

int map_draw(const char *path, const struct map_subject *subject)
{
    if (path == NULL) {
        errno = EINVAL;
        return -1;
    }
    struct picture picture;
    picture_take(&picture, subject);

    struct canvas canvas;
    if (!canvas_open(&canvas, path)) return -1;
    if (canvas.is_svg)
        map_svg_draw(&canvas, &picture);
    else
        map_text_draw(&canvas, &picture);
    return canvas_close(&canvas) ? 0 : -1;
}

#endif

/* Writes a PNG, reads it back and indexes its colours, with stb's own implementations. */
#define STB_DS_IMPLEMENTATION
#define STB_IMAGE_IMPLEMENTATION
#define STB_IMAGE_WRITE_IMPLEMENTATION
#include <stb/stb_ds.h>
#include <stb/stb_image.h>
#include <stb/stb_image_write.h>

enum { SIDE = 200 };

int main(void)
{
    static unsigned char pixels[SIDE * SIDE * 3];
    struct {
        int key, value;
    } *colours = NULL;
    int size = 0, width = 0, height = 0, channels = 0;
    for (size_t i = 0; i < sizeof pixels; i++) pixels[i] = (unsigned char)(i * i / 977);
    unsigned char *png = stbi_write_png_to_mem(pixels, SIDE * 3, SIDE, SIDE, 3, &size);
    unsigned char *image = stbi_load_from_memory(png, size, &width, &height, &channels, 3);
    for (size_t i = 0; i < sizeof pixels; i += 3) hmput(colours, image[i] << 8 | image[i + 1], 1);
    printf("%d bytes, %d colours, same %d\n", size, (int)hmlen(colours),
           memcmp(image, pixels, sizeof pixels) == 0);
    hmfree(colours);
    stbi_image_free(image);
    free(png);
    return 0;
}

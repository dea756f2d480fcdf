/* The program never calls malloc, but newlib's printf does, and all the RAM has gone to our heap. */
#include <stdio.h>

extern void _start(void);
__attribute__((section(".vectors"))) void *const vectors[] = {(void *)0x20010000, (void *)_start};

__attribute__((used)) void *_sbrk(int bytes) { return (void)bytes, (void *)-1; }

int main(void) { return printf("%f degrees\n", 21.5) < 0; }

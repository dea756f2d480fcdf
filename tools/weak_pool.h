/* Forced into the installed libraries. A program that hides the pool with MYMALLOC_NO_POOL may define
 * these names itself, though the archive that it links has them too. */
#if __STDC_HOSTED__ && !(defined(MYMALLOC_NO_POOL) && MYMALLOC_NO_POOL)
#pragma weak create_pool
#pragma weak my_malloc
#pragma weak my_free
#pragma weak free_pool
#endif

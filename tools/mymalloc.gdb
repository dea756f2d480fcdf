# Gives gdb the command mymalloc-blocks. Load it with `source mymalloc.gdb`, in gdb 9 or later.
#
# It only reads memory, so it costs no flash, and works on a halted board or a core file. It needs no
# Python, which many embedded builds of gdb lack. src/heap/block.h and index.h draw what it reads.

define mymalloc-blocks
  set $mm_bank = &main_heap
  set $mm_has_index = sizeof(main_heap.heap.index) > sizeof(main_heap.heap.index.memory)
  set $mm_has_sites = sizeof(main_heap) - sizeof(main_heap.heap) > sizeof(main_heap.next)
  set $mm_live_blocks = 0UL
  set $mm_live_bytes = 0UL
  while $mm_bank != 0
    set $mm_index = &$mm_bank->heap.index
    set $mm_start = 0UL
    while $mm_start < $mm_index->memory.limit
      set $mm_header = $mm_index->memory.base + $mm_start
      if $mm_has_index
        mymalloc-ask-index
      else
        mymalloc-ask-header
      end
      if $mm_end < $mm_start + 4 || $mm_end > $mm_index->memory.limit
        printf "%p  damaged header: the blocks beyond it are lost\n", $mm_header + 3
        loop_break
      end
      mymalloc-print-block
      set $mm_start = $mm_end
    end
    set $mm_bank = $mm_bank->next
  end
  printf "live blocks: %lu, their bytes: %lu\n", $mm_live_blocks, $mm_live_bytes
  if $mm_has_sites && $mm_live_blocks != 0
    if main_heap.heap.site_table->has_overflowed
      printf "the table of call sites has been full: raise MYMALLOC_CALL_SITES\n"
    end
  end
end

document mymalloc-blocks
List the blocks of mymalloc's heap, and of any added memory, in address order.
Each line has a block's address, "live" or "free", its size, and who allocated it.
mymalloc.c must have been compiled with -g, and without -flto. No code is run in the program.
end

# ---- Two ways to set $mm_end and $mm_is_live for the block at $mm_start ----

# The index lies outside the heap, so this works after a stray write too.
define mymalloc-ask-index
  set $mm_bits = 8 * sizeof(*$mm_index->taken)
  set $mm_end = $mm_index->memory.limit
  set $mm_is_live = 0
  if $mm_start < $mm_index->last
    set $mm_bit = $mm_start / (int)GRAIN
    set $mm_is_live = ($mm_index->freed[$mm_bit / $mm_bits] >> $mm_bit % $mm_bits & 1) == 0
    set $mm_bit = $mm_bit + 1
    while 1
      set $mm_edges = ($mm_index->taken[$mm_bit / $mm_bits] | $mm_index->freed[$mm_bit / $mm_bits]) >> $mm_bit % $mm_bits
      if $mm_edges != 0
        loop_break
      end
      set $mm_bit = $mm_bit - $mm_bit % $mm_bits + $mm_bits
    end
    while ($mm_edges & 1) == 0
      set $mm_edges = $mm_edges >> 1
      set $mm_bit = $mm_bit + 1
    end
    if $mm_bit * (int)GRAIN < $mm_end
      set $mm_end = $mm_bit * (int)GRAIN
    end
  end
end

# With MYMALLOC_INDEX=0, a capacity of 0xFFFF or more is in a table before the magic number.
define mymalloc-ask-header
  set $mm_capacity = $mm_header[0] + 256UL * $mm_header[1]
  if $mm_capacity == 0xFFFF
    set $mm_capacity = *(uint32_t *)($mm_index->memory.base - 2 - 4 * ($mm_start / 0x10000 + 1))
  end
  set $mm_end = $mm_start + 3 + $mm_capacity
  set $mm_is_live = $mm_header[2] != 0 && $mm_header[2] != 0xFE
end

# ---- Printing ----

# An odd use byte says that the block has padding, whose last byte is 0x80 plus its length.
define mymalloc-print-block
  set $mm_size = (unsigned long)($mm_end - $mm_start - 3)
  if $mm_is_live
    set $mm_padding = $mm_header[2] % 2 ? $mm_header[2 + $mm_size] - 0x80 : 0
    if $mm_padding > 0 && $mm_padding <= 18 && $mm_padding <= $mm_size
      set $mm_size = $mm_size - $mm_padding
    end
    set $mm_live_blocks = $mm_live_blocks + 1
    set $mm_live_bytes = $mm_live_bytes + $mm_size
    printf "%p  live %7lu  ", $mm_header + 3, $mm_size
    if $mm_has_sites
      mymalloc-print-site
    end
    printf "\n"
  else
    printf "%p  free %7lu\n", $mm_header + 3, $mm_size
  end
end

# The use byte gives a slot of the call-site table. A caller with no line is packed as call_site.h says.
define mymalloc-print-site
  set $mm_slot = $mm_header[2] / 2 - 1
  set $mm_site = &main_heap.heap.site_table->slots[0] + $mm_slot
  if $mm_slot < 0 || $mm_slot >= main_heap.heap.site_table->slot_count || $mm_site->blocks == 0
    printf "(damaged header)"
  else
    set $mm_line = $mm_site->line < 0 ? ~$mm_site->line : $mm_site->line
    if $mm_site->file == 0
      printf "(not recorded)"
    else
      if $mm_line >= 0x40000000
        with print symbol-filename on -- output/a $mm_site->file
      else
        printf "%s", $mm_site->file
        if $mm_line != 0
          printf ":%d", $mm_line
        end
      end
    end
  end
end

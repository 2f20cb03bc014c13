/* The SAM3X8E. Flash holds .text and the first values of .data; the stack is all that RAM has left. */
ENTRY(on_reset)

MEMORY {
  flash (rx) : ORIGIN = 0x00080000, LENGTH = 512K - 16K  /* less board::kStorage */
  ram (rw) : ORIGIN = 0x20070000, LENGTH = 96K
}

SECTIONS {
  .text : {
    vectors_start = .;
    KEEP(*(.vectors))
    vectors_end = .;
    *(.text .text.* .rodata .rodata.*)
    . = ALIGN(4);
  } > flash

  .data : {
    data_start = .;
    *(.data .data.*)
    . = ALIGN(4);
    data_end = .;
  } > ram AT > flash
  data_values = LOADADDR(.data);

  .bss (NOLOAD) : {
    bss_start = .;
    *(.bss .bss.* COMMON)
    . = ALIGN(4);
    bss_end = .;
  } > ram

  stack_top = ORIGIN(ram) + LENGTH(ram);

  .init_array : { KEEP(*(.init_array*)) } > flash
  /DISCARD/ : { *(.ARM.exidx* .ARM.extab*) }
}

ASSERT(SIZEOF(.init_array) == 0, "the start-up code runs no constructors")
ASSERT(stack_top - bss_end >= 4K, "static data has overflowed into the stack")

/* One stretch of RAM, from BASE. The emulators start with it zeroed. */
ENTRY(start)
SECTIONS {
  . = BASE;
  .text : { KEEP(*(.start)) *(.literal .literal.* .text .text.* .rodata .rodata.* .srodata .srodata.*) }
  .data : { *(.data .data.* .sdata .sdata.*) }
  .bss : { *(.bss .bss.* .sbss .sbss.*) }
  .script ALIGN(4) : { *(.script) }
  stack_bottom = ALIGN(16);
  stack_top = stack_bottom + 4096;
  /DISCARD/ : { *(.ARM.exidx*) }
}

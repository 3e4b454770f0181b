/* Runs the export's test program, hear.c, on a bare processor. The script is linked in. The serial port gets
 * the bytes of stack that were used, the instructions, and then the trace, all as 32-bit words. */
#include <stdint.h>

#define REGISTER(address) (*(volatile uint32_t *)(address))
#define UNTOUCHED 0xa5a5a5a5u

extern uint32_t stack_bottom[], stack_top[];
extern const uint32_t script[];
__asm__(".pushsection .script, \"a\"; .global script; script: .incbin \"script.bin\"; .popsection");

uint32_t *hear(const uint32_t *script, uint32_t *trace);
void run(void);

#if defined(__riscv)
/* QEMU's `virt`. */
__asm__(".pushsection .start, \"ax\"; .global start; start: la sp, stack_top; j run; .popsection");

static void set_up(void) {}
static void send(uint8_t byte) { *(volatile uint8_t *)0x10000000 = byte; }
static void stop(void) { REGISTER(0x100000) = 0x5555; }

static uint32_t instructions(void) {
  uint32_t count;
  __asm__ volatile(".option push; .option arch, +zicsr; csrr %0, minstret; .option pop" : "=r"(count));
  return count;
}

#elif defined(__arm__)
/* QEMU's `mps2-an386`, whose timer counts down once in 40 instructions. */
__attribute__((section(".start"))) const void *const start[] = {stack_top, run};

static void set_up(void) {
  REGISTER(0x40004008) = 1;
  REGISTER(0x40000008) = UINT32_MAX;
  REGISTER(0x40000000) = 1;
}

static void send(uint8_t byte) { REGISTER(0x40004000) = byte; }
static void stop(void) { REGISTER(0xe000ed0c) = 0x05fa0004; }
static uint32_t instructions(void) { return -40 * REGISTER(0x40000004); }

#else
/* Renode's ESP32-S3 processor. Renode itself counts the instructions. */
__asm__(".pushsection .start, \"ax\"; .literal_position; .global start; .align 4;"
        "start: movi a1, stack_top; call0 run; .popsection");

static void set_up(void) {}
static void send(uint8_t byte) { *(volatile uint8_t *)0x60000000 = byte; }
static void stop(void) { __asm__ volatile("waiti 0"); }
static uint32_t instructions(void) { return 0; }

/* Debian's compiler is for the ESP8266, which lacks these instructions, and its library has no routines for
 * them. Each is written as its bytes: `a6 = a6 OPERATION a7`. */
#define OPERATION(name, code)                                                                                \
  __attribute__((always_inline)) extern inline uint32_t name(uint32_t a, uint32_t b) {                       \
    register uint32_t result __asm__("a6") = a, other __asm__("a7") = b;                                     \
    __asm__(".byte 0x70, 0x66, " #code : "+r"(result) : "r"(other));                                         \
    return result;                                                                                           \
  }

OPERATION(upper_product, 0xa2)
OPERATION(__udivsi3, 0xc2)
OPERATION(__divsi3, 0xd2)
OPERATION(__umodsi3, 0xe2)

uint64_t __muldi3(uint64_t a, uint64_t b) {
  uint32_t crossed = (uint32_t)a * (uint32_t)(b >> 32) + (uint32_t)(a >> 32) * (uint32_t)b;
  return (uint64_t)(upper_product(a, b) + crossed) << 32 | (uint32_t)a * (uint32_t)b;
}
#endif

void run(void) {
  static uint32_t output[1 << 18];
  /* The top 64 bytes are this function's own. */
  for (volatile uint32_t *word = stack_bottom; (uintptr_t)word < (uintptr_t)stack_top - 64; word++) {
    *word = UNTOUCHED;
  }
  set_up();
  uint32_t before = instructions();
  const uint8_t *end = (const uint8_t *)hear(script, output + 2);
  output[1] = instructions() - before;

  const uint32_t *deepest = stack_bottom;
  while (*deepest == UNTOUCHED) {
    deepest++;
  }
  output[0] = (uintptr_t)stack_top - (uintptr_t)deepest;
  for (const uint8_t *byte = (const uint8_t *)output; byte < end; byte++) {
    send(*byte);
  }
  for (;;) {
    stop();
  }
}

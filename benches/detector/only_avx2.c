/* Preloaded into a program on Linux, this hides AVX-512 and VNNI from it, so that it chooses its AVX2 code.
 * It asks the kernel to trap the program's CPUID instructions, and answers them itself. */
#define _GNU_SOURCE
#include <asm/prctl.h>
#include <cpuid.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/syscall.h>
#include <ucontext.h>
#include <unistd.h>

/* The bits of leaf 7 that name AVX-512, AVX-VNNI or AMX. */
#define LATER_EBX 0xdc230000u
#define LATER_ECX 0x00005842u
#define LATER_EDX 0x03c0010cu
#define LATER_SUBLEAF_1_EAX 0x00a00030u

static long allow_cpuid(int allowed) { return syscall(SYS_arch_prctl, ARCH_SET_CPUID, allowed); }

static void answer(int number, siginfo_t *info, void *context) {
  greg_t *registers = ((ucontext_t *)context)->uc_mcontext.gregs;
  if (info->si_code != SI_KERNEL || memcmp((const void *)registers[REG_RIP], "\x0f\xa2", 2) != 0) {
    signal(number, SIG_DFL);
    return;
  }
  unsigned leaf = registers[REG_RAX], subleaf = registers[REG_RCX], a, b, c, d;
  allow_cpuid(1);
  __cpuid_count(leaf, subleaf, a, b, c, d);
  allow_cpuid(0);
  if (leaf == 7 && subleaf == 0) {
    b &= ~LATER_EBX, c &= ~LATER_ECX, d &= ~LATER_EDX;
  } else if (leaf == 7 && subleaf == 1) {
    a &= ~LATER_SUBLEAF_1_EAX, d = 0;
  }
  registers[REG_RAX] = a, registers[REG_RBX] = b, registers[REG_RCX] = c, registers[REG_RDX] = d;
  registers[REG_RIP] += 2;
}

__attribute__((constructor)) static void start(void) {
  sigaction(SIGSEGV, &(struct sigaction){.sa_sigaction = answer, .sa_flags = SA_SIGINFO}, NULL);
  if (allow_cpuid(0) != 0) {
    perror("this processor or kernel cannot hide instructions");
    _exit(1);
  }
}

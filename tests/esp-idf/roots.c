// ESP-IDF's bundle of public roots. Here it is whatever the file that ROOTS names holds, and zeros after
// that.
#include <stdio.h>
#include <stdlib.h>

#include "stand-in.h"

#define BUNDLE_BYTES "131072"

__asm__(".data\n.globl _binary_x509_crt_bundle_start, _binary_x509_crt_bundle_end\n"
        "_binary_x509_crt_bundle_start: .zero " BUNDLE_BYTES "\n_binary_x509_crt_bundle_end:\n.text");
extern uint8_t _binary_x509_crt_bundle_start[];

__attribute__((constructor)) static void load_roots(void) {
  FILE *file = getenv("ROOTS") ? fopen(getenv("ROOTS"), "rb") : NULL;
  if (!file) return;
  insist(fread(_binary_x509_crt_bundle_start, 1, atoi(BUNDLE_BYTES), file) > 0 && feof(file),
         "no room for the roots");
  fclose(file);
}

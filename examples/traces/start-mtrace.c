/* Preload this to make an unmodified program write an mtrace log. See docs/traces.md. */
#include <mcheck.h>

__attribute__((constructor)) static void start_tracing(void) { mtrace(); }

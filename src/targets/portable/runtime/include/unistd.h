/* Adds what WASI's header leaves out and the runtime provides. */
#include_next <unistd.h>

#ifdef __cplusplus
extern "C"
#endif
int brk(void *end);

/*
 * std::pmr's default resource. libstdc++'s own calls the host's operator new, so the target gets a copy of it that
 * calls ours. The pools and monotonic buffers take all their memory from such a resource, and need no copies.
 */

/* A vtable starts with two words before the place that objects point to. */
enum { VTABLE_PREFIX = 2, DO_ALLOCATE_SLOT = 2, DO_DEALLOCATE_SLOT = 3, RESOURCE_SLOTS = 5 };

static struct {
  void *vtable[VTABLE_PREFIX + RESOURCE_SLOTS];
  /* The resource itself, which has no member but its vtable. */
  void **new_delete;
  void *chosen_default;
  pthread_key_t pool_keys[PTHREAD_KEYS_MAX];
  size_t pool_key_count;
} pmr;

static void reset_pmr(void) {
  pmr.chosen_default = NULL;
  while (pmr.pool_key_count) pthread_key_delete(pmr.pool_keys[--pmr.pool_key_count]);
}

static void *resource_allocate(void *self, size_t size, size_t align) {
  return or_bad_alloc(af_hook_memalign(align, size));
}

static void resource_deallocate(void *self, void *block) { af_hook_free(block); }

/* new_delete_resource() */
HOOK(void *, _ZNSt3pmr19new_delete_resourceEv)(void) {
  if (!pmr.new_delete) {
    void ***(*original)(void) = dlsym(image.handle, "_ZNSt3pmr19new_delete_resourceEv");
    raw_copy(pmr.vtable, *original() - VTABLE_PREFIX, sizeof pmr.vtable);
    pmr.new_delete = pmr.vtable + VTABLE_PREFIX;
    pmr.new_delete[DO_ALLOCATE_SLOT] = resource_allocate;
    pmr.new_delete[DO_DEALLOCATE_SLOT] = resource_deallocate;
  }
  return &pmr.new_delete;
}

/* get_default_resource() */
HOOK(void *, _ZNSt3pmr20get_default_resourceEv)(void) {
  return pmr.chosen_default ?: af_hook__ZNSt3pmr19new_delete_resourceEv();
}

/* set_default_resource(resource) */
HOOK(void *, _ZNSt3pmr20set_default_resourceEPNS_15memory_resourceE)(void *resource) {
  void *earlier = af_hook__ZNSt3pmr20get_default_resourceEv();
  pmr.chosen_default = resource;
  return earlier;
}

/*
 * synchronized_pool_resource(options, upstream) takes one of the process's 1024 thread keys, and no destructor runs
 * to give it back. glibc hands out the lowest free key, so a trial tells which it will be.
 */
HOOK(void, _ZNSt3pmr26synchronized_pool_resourceC1ERKNS_12pool_optionsEPNS_15memory_resourceE)
(void *self, void *options, void *upstream) {
  void (*construct)(void *, void *, void *) =
      dlsym(image.handle, "_ZNSt3pmr26synchronized_pool_resourceC1ERKNS_12pool_optionsEPNS_15memory_resourceE");
  pthread_key_t key;
  if (pmr.pool_key_count < COUNT(pmr.pool_keys) && pthread_key_create(&key, NULL) == 0) {
    pthread_key_delete(key);
    pmr.pool_keys[pmr.pool_key_count++] = key;
  }
  construct(self, options, upstream);
}
HOOK_ALIAS(_ZNSt3pmr26synchronized_pool_resourceC2ERKNS_12pool_optionsEPNS_15memory_resourceE,
           _ZNSt3pmr26synchronized_pool_resourceC1ERKNS_12pool_optionsEPNS_15memory_resourceE);

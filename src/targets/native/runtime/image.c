/*
 * The target's library in memory: its imports are bound to our hooks, and its globals can be put back as they were
 * before its constructors ran. The loader has not run those, because elf.ts added HIDDEN_TAG to their tags.
 */

#define HIDDEN_TAG 0x60af0000
/* Up to here, zeroing is quicker than giving pages back and faulting them in again. */
#define ZEROING_LIMIT (4 * MIB)

typedef void Constructor(int, char **, char **);

static struct {
  void *handle;
  uintptr_t base;
  Span code, relro, data;
  /* The globals that do not start as zero, and those that do. */
  struct {
    Span saved, zeroed;
    void *copy;
  } writable[4];
  size_t writable_count;
  const ElfW(Phdr) *tls_header;
  char *tls;
  const ElfW(Dyn) *dynamic;
  Constructor *init, **init_array;
  size_t init_count;
  /* The variables that are large enough to be heaps, if the library has a symbol table. */
  struct {
    Span span;
    const char *name;
  } arrays[64];
  size_t array_count;
} image;

static void *own_handle;
static bool has_thread_hooks;

static uintptr_t dynamic_value(ElfW(Sxword) tag) {
  for (const ElfW(Dyn) *entry = image.dynamic; entry->d_tag != DT_NULL; entry++) {
    if (entry->d_tag == tag) return entry->d_un.d_val;
  }
  return 0;
}

/* The loader has relocated some of these entries and not others. */
static void *dynamic_pointer(ElfW(Sxword) tag) {
  uintptr_t value = dynamic_value(tag);
  return (void *)(value && value < image.base ? image.base + value : value);
}

static void note_writable(Span span, size_t file_size) {
  uintptr_t start = covers(span, image.relro.start, 0) ? smaller(image.relro.end, span.end) : span.start;
  if (start == span.end || image.writable_count == COUNT(image.writable)) return;
  uintptr_t zero_from = smaller(page_up(larger(span.start + file_size, start)), span.end);
  image.writable[image.writable_count].saved = (Span){start, zero_from};
  image.writable[image.writable_count++].zeroed = (Span){zero_from, span.end};
  image.data = (Span){image.data.start ? image.data.start : start, span.end};
}

static int read_segments(struct dl_phdr_info *library, size_t size, void *unused) {
  if (library->dlpi_addr != image.base) return 0;
  const ElfW(Phdr) *first = library->dlpi_phdr, *end = first + library->dlpi_phnum;
  /* Two passes, because part of a writable segment may have been made read-only. */
  for (const ElfW(Phdr) *header = first; header < end; header++) {
    Span span = {image.base + header->p_vaddr, image.base + header->p_vaddr + header->p_memsz};
    if (header->p_type == PT_GNU_RELRO) image.relro = span;
    if (header->p_type == PT_TLS) image.tls_header = header;
    if (header->p_type == PT_LOAD && header->p_flags & PF_X) image.code = span;
  }
  for (const ElfW(Phdr) *header = first; header < end; header++) {
    Span span = {image.base + header->p_vaddr, image.base + header->p_vaddr + header->p_memsz};
    if (header->p_type == PT_LOAD && header->p_flags & PF_W) note_writable(span, header->p_filesz);
  }
  return 1;
}

static void *hook_for(const char *name) {
  char hook[128];
  snprintf(hook, sizeof hook, "af_thread_hook_%s", name);
  if (has_thread_hooks && dlsym(own_handle, hook)) return dlsym(own_handle, hook);
  snprintf(hook, sizeof hook, "af_hook_%s", name);
  return dlsym(own_handle, hook);
}

static bool stores_address(size_t type) {
#if defined(__x86_64__)
  return type == R_X86_64_64 || type == R_X86_64_GLOB_DAT || type == R_X86_64_JUMP_SLOT;
#else
  return type == R_AARCH64_ABS64 || type == R_AARCH64_GLOB_DAT || type == R_AARCH64_JUMP_SLOT;
#endif
}

/* What the target defines is bound to its own definition, malloc included; the rest to a hook if there is one. */
static void rebind(const ElfW(Rela) *relocations, size_t bytes) {
  const ElfW(Sym) *symbols = dynamic_pointer(DT_SYMTAB);
  const char *names = dynamic_pointer(DT_STRTAB);
  for (const ElfW(Rela) *at = relocations; at < relocations + bytes / sizeof *at; at++) {
    const ElfW(Sym) *symbol = &symbols[ELF64_R_SYM(at->r_info)];
    if (!stores_address(ELF64_R_TYPE(at->r_info)) || ELF64_ST_TYPE(symbol->st_info) == STT_GNU_IFUNC) continue;
    bool is_import = symbol->st_shndx == SHN_UNDEF;
    char *value = is_import ? hook_for(names + symbol->st_name) : (char *)image.base + symbol->st_value;
    if (value && symbol->st_shndx != SHN_ABS) *(char **)(image.base + at->r_offset) = value + at->r_addend;
  }
}

static void protect_relro(int protection) {
  uintptr_t start = page_down(image.relro.start);
  mprotect((void *)start, page_down(image.relro.end) - start, protection);
}

static char *thread_locals(void) {
  extern void *__tls_get_addr(size_t *module_and_offset);
  size_t module_and_offset[2] = {0, 0};
  dlinfo(image.handle, RTLD_DI_TLS_MODID, &module_and_offset[0]);
  return __tls_get_addr(module_and_offset);
}

/* Returns the loader's complaint, or null. */
API const char *af_host_load(const char *path) {
  Dl_info self;
  dladdr((void *)hook_for, &self);
  own_handle = dlopen(self.dli_fname, RTLD_NOW | RTLD_NOLOAD);
  image.handle = dlopen(path, RTLD_NOW | RTLD_LOCAL);
  if (!image.handle) return dlerror();

  struct link_map *map;
  dlinfo(image.handle, RTLD_DI_LINKMAP, &map);
  image.base = map->l_addr;
  image.dynamic = map->l_ld;
  dl_iterate_phdr(read_segments, NULL);
  if (image.tls_header) image.tls = thread_locals();
  image.init = dynamic_pointer(HIDDEN_TAG + DT_INIT);
  image.init_array = dynamic_pointer(HIDDEN_TAG + DT_INIT_ARRAY);
  image.init_count = dynamic_value(DT_INIT_ARRAYSZ) / sizeof *image.init_array;

  protect_relro(READ_WRITE);
  rebind(dynamic_pointer(DT_RELA), dynamic_value(DT_RELASZ));
  rebind(dynamic_pointer(DT_JMPREL), dynamic_value(DT_PLTRELSZ));
  protect_relro(PROT_READ);

  for (size_t i = 0; i < image.writable_count; i++) {
    Span saved = image.writable[i].saved;
    image.writable[i].copy = raw_copy(malloc(length_of(saved)), (void *)saved.start, length_of(saved));
  }
  return NULL;
}

/* Loads a library for the sake of those that it depends on. */
API void af_host_preload(const char *path) { dlopen(path, RTLD_LAZY | RTLD_LOCAL); }

API bool af_host_resolves(const char *name) {
  return hook_for(name) || dlsym(image.handle, name) || dlsym(RTLD_DEFAULT, name);
}

API void af_host_note_array(uint64_t offset, uint64_t size, const char *name) {
  if (image.array_count == COUNT(image.arrays)) return;
  image.arrays[image.array_count].span = (Span){image.base + offset, image.base + offset + size};
  image.arrays[image.array_count++].name = strdup(name);
}

/* A block that starts in an array must end in it. */
static bool globals_hold(uintptr_t start, size_t length) {
  for (size_t i = 0; i < image.array_count; i++) {
    if (within(image.arrays[i].span, start)) return covers(image.arrays[i].span, start, length);
  }
  return covers(image.data, start, length);
}

static void zero(Span span) {
  if (length_of(span) <= ZEROING_LIMIT) raw_fill((void *)span.start, 0, length_of(span));
  else madvise((void *)span.start, length_of(span), MADV_DONTNEED);
}

static void reset_thread_locals(char *block) {
  raw_fill(block, 0, image.tls_header->p_memsz);
  raw_copy(block, (void *)(image.base + image.tls_header->p_vaddr), image.tls_header->p_filesz);
}

static void restore_globals(void) {
  for (size_t i = 0; i < image.writable_count; i++) {
    Span saved = image.writable[i].saved;
    raw_copy((void *)saved.start, image.writable[i].copy, length_of(saved));
    zero(image.writable[i].zeroed);
  }
  if (image.tls) reset_thread_locals(image.tls);
}

static void run_constructors(void) {
  static char *arguments[] = {"allocfuzz", NULL};
  if (image.init) image.init(1, arguments, environ);
  for (size_t i = 0; i < image.init_count; i++) image.init_array[i](1, arguments, environ);
}

/* The frames of the last fault that lie in the target, as offsets into its file, in hex. */
API const char *af_host_fault_frames(void) {
  static char text[COUNT(fault.frames) * 20];
  char *end = text;
  *end = '\0';
  for (size_t i = 0; i < COUNT(fault.frames); i++) {
    if (within(image.code, fault.frames[i])) end += sprintf(end, "%lx ", fault.frames[i] - image.base);
  }
  return text;
}

/* What the target prints goes nowhere, but the last words of the current call are kept to explain a fault. */

typedef struct {
  FILE *file;
  FILE *replaced;
  size_t length;
  char text[8 * KIB + 1];
} Capture;

static Capture captured_out, captured_err;

static ssize_t capture(void *cookie, const char *bytes, size_t length) {
  Capture *into = cookie;
  const size_t half = sizeof into->text / 2;
  size_t kept = smaller(length, half);
  if (into->length + kept >= sizeof into->text) {
    raw_copy(into->text, into->text + half, into->length - half);
    into->length -= half;
  }
  memcpy(into->text + into->length, bytes + length - kept, kept);
  into->length += kept;
  return length;
}

static void start_capture(Capture *into) {
  into->file = fopencookie(into, "w", (cookie_io_functions_t){.write = capture});
  setvbuf(into->file, NULL, _IONBF, 0);
  /* A fault inside printf must not leave a lock behind. */
  __fsetlocking(into->file, FSETLOCKING_BYCALLER);
}

static inline void divert(FILE **stream, Capture *into) {
  into->replaced = *stream;
  into->length = 0;
  *stream = into->file;
}

static inline void divert_output(void) {
  divert(&stdout, &captured_out);
  divert(&stderr, &captured_err);
}

static inline void restore_output(void) {
  stdout = captured_out.replaced;
  stderr = captured_err.replaced;
}

/*
 * libstdc++'s streams hold on to the first stdout and stderr, so they get buffers of ours for good:
 * `stream.rdbuf(new __gnu_cxx::stdio_sync_filebuf<char>(file))`, by mangled names.
 */
static void divert_cxx_stream(const char *symbol, Capture *into) {
  void (*construct)(void *, FILE *) =
      dlsym(RTLD_DEFAULT, "_ZN9__gnu_cxx18stdio_sync_filebufIcSt11char_traitsIcEEC1EP8_IO_FILE");
  void (*rdbuf)(void *, void *) =
      dlsym(RTLD_DEFAULT, "_ZNSt9basic_iosIcSt11char_traitsIcEE5rdbufEPSt15basic_streambufIcS1_E");
  ptrdiff_t **stream = dlsym(RTLD_DEFAULT, symbol);
  if (!construct || !rdbuf || !stream || !*stream) return;
  void *buffer = malloc(256);
  construct(buffer, into->file);
  ptrdiff_t offset_of_virtual_base = (*stream)[-3];
  rdbuf((char *)stream + offset_of_virtual_base, buffer);
}

static void start_output(void) {
  start_capture(&captured_out);
  start_capture(&captured_err);
  divert_cxx_stream("_ZSt4cout", &captured_out);
  divert_cxx_stream("_ZSt4cerr", &captured_err);
  divert_cxx_stream("_ZSt4clog", &captured_err);
}

static Capture *capture_of(int fd) {
  return fd == STDOUT_FILENO ? &captured_out : fd == STDERR_FILENO ? &captured_err : NULL;
}

HOOK(ssize_t, write)(int fd, const void *bytes, size_t length) {
  return capture_of(fd) ? capture(capture_of(fd), bytes, length) : write(fd, bytes, length);
}

/* Programs that define malloc often change the buffering, which would hold back their last words. */
HOOK(int, setvbuf)(FILE *file, char *buffer, int mode, size_t size) {
  return file == stdout || file == stderr ? 0 : setvbuf(file, buffer, mode, size);
}

HOOK(void, setbuf)(FILE *file, char *buffer) { af_hook_setvbuf(file, buffer, buffer ? _IOFBF : _IONBF, BUFSIZ); }

API const char *af_host_output(int fd) {
  Capture *from = capture_of(fd);
  from->text[from->length] = '\0';
  return from->text;
}

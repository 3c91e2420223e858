// How a reproducer starts, counts its calls and ends.
import { code, type Part, type Plan, procedure } from '../writer.js';

export const HANG_SECONDS = 5;
/** Up to this many calls, each is followed by an inspection. */
export const SHORT_CASE = 256;

export function expectsHang({ violation }: Plan): boolean {
  return violation?.kind === 'hang' || violation?.kind === 'deadlock';
}

/** When an abort is the very fault, it must not be taken for a refusal. */
export function refusesByAborting({ target, violation }: Plan): boolean {
  return target.declarations.whenFull === 'aborts' && violation?.kind !== 'crash';
}

/** Every program starts with this part, so that others call `fail` and `pass` without asking for them. */
export const verdicts: Part = {
  name: 'fail',
  c: ({ plan }) => code`
    static struct { size_t number; const char *method, *name; } call = {0, "start", ""};
    ${refusesByAborting(plan) && 'static int has_aborted;'}

    __attribute__((noreturn, format(printf, 2, 3))) static void fail(const char *kind, const char *format, ...) {
      va_list arguments;
      va_start(arguments, format);
      fprintf(stderr, "%s: at call %zu, %s(%s): ", kind, call.number, call.method, call.name);
      vfprintf(stderr, format, arguments);
      fputc('\n', stderr);
      _exit(1);
    }`,
  ts: ({ plan }) => code`
    const call = { number: 0, method: 'start', name: '' };
    ${refusesByAborting(plan) && 'let hasAborted = false;'}

    function fail(kind: string, ...problem: unknown[]): never {
      throw new Error(format('%s: at call %d, %s(%s): %s', kind, call.number, call.method, call.name, format(...problem)));
    }`,
};

export const pass: Part = {
  name: 'pass',
  c: () => code`
    __attribute__((noreturn)) static void pass(const char *reason) {
      printf("ok: %s\n", reason);
      _exit(0);
    }`,
  ts: () => code`
    function pass(reason: string): never {
      console.log('ok:', reason);
      return process.exit(0);
    }`,
};

export const beginCall = procedure(
  'beginCall',
  { method: 'text', name: 'text' },
  (w) => code`
    call.number++;
    call.method = method;
    call.name = name;
    ${expectsHang(w.plan) && w.either('alarm(HANG_SECONDS);', '')}`,
);

export const start: Part = {
  name: 'start',
  c: (w) => code`
    static void exit_was_called(void) { fail("crash", "the allocator called exit"); }
    ${expectsHang(w.plan) && `static void time_is_up(int number) { (void)number; fail("${w.plan.violation?.kind}", "the call has not returned"); }`}

    static void start(void) {
      setvbuf(stdout, NULL, _IONBF, 0); // A buffer would come from malloc, which may be the one under test.
      atexit(exit_was_called);
      ${expectsHang(w.plan) && 'signal(SIGALRM, time_is_up);\nalarm(HANG_SECONDS);'}
      if (!${w.use(w.open)}()) ${w.use(pass)}("the allocator declines this heap");
    }`,
  ts: (w) => code`
    function start(): void {
      ${refusesByAborting(w.plan) && 'hasAborted = false;'}
      ${w.at('beforeStart') && 'call.number = 0;'}
      if (!${w.use(w.open)}()) ${w.use(pass)}('the allocator declines this heap');
    }`,
};

/** C can undo a trial only by making it in another process. In TypeScript, the trial opens an allocator of its own. */
export const attempt: Part = {
  name: 'attempt',
  headers: ['sys/wait'],
  c: ({ plan }) => code`
    static void end_quietly(void) { _exit(0); }

    // What the job returns in a copy of this process, which leaves this one as it is; 0 if the copy dies.
    static size_t attempt(size_t (*job)(size_t), size_t argument) {
      size_t result = 0;
      int channel[2];
      pid_t child = pipe(channel) == 0 ? fork() : -1;
      if (child < 0) fail("error", "cannot fork");
      if (child == 0) {
        atexit(end_quietly);
        ${expectsHang(plan) && 'alarm(HANG_SECONDS + 1);'}
        result = job(argument);
        _exit(write(channel[1], &result, sizeof result) < 0);
      }
      close(channel[1]);
      if (read(channel[0], &result, sizeof result) != sizeof result) result = 0;
      close(channel[0]);
      waitpid(child, NULL, 0);
      return result;
    }`,
  ts: () => code`
    // What the job returns; 0 if it throws.
    function attempt(job: (argument: number) => number | boolean, argument: number): number {
      try {
        return Number(job(argument));
      } catch {
        return 0;
      }
    }`,
};

// How a reproducer starts, counts its calls and ends.
import { type Code, code, ifChecked, openAllocator, part } from '../code.js';
import { constants, onlyInC, procedure, text, variable } from '../dialect.js';

const HANG_SECONDS = 5;
/** Up to this many calls, each is followed by an inspection. */
export const SHORT_CASE = 256;

export const hasAborted = variable('hasAborted', 'Whether a request has ended in an abort.');

/** Every program starts with these, so that other parts use them, `call` and `fail` without asking. */
export const settings: Code = ({ target, expectsHang }) =>
  constants({ ALIGNMENT: target.declarations.alignment, ...(expectsHang && { HANG_SECONDS }) });

export const fail = part('fail', {
  c: code`
    static struct { size_t number; const char *method, *name; } call = {0, "start", ""};

    __attribute__((noreturn, format(printf, 2, 3)))
    static void fail(const char *kind, const char *problem, ...) {
      va_list values;
      va_start(values, problem);
      fprintf(stderr, "%s: at call %zu, %s(%s): ", kind, call.number, call.method, call.name);
      vfprintf(stderr, problem, values);
      fputc('\n', stderr);
      _exit(1);
    }`,
  ts: code`
    const call = { number: 0, method: "start", name: "" };

    // The problem is a format as for printf.
    function fail(kind: string, problem: string, ...values: unknown[]): never {
      const message = "%s: at call %d, %s(%s): " + problem.replaceAll("%zu", "%s").replaceAll("%#zx", "%s");
      throw new Error(format(message, kind, call.number, call.method, call.name, ...values));
    }`,
});

export const pass = procedure('pass', text('reason'))`
  ${{ c: 'printf("ok: %s\\n", reason);', ts: 'console.log("ok:", reason);' }}
  ${{ c: '_exit', ts: 'process.exit' }}(0);`;

const setAlarm: Code = ({ expectsHang }) => expectsHang && onlyInC('alarm(HANG_SECONDS);');

export const beginCall = procedure('beginCall', text('method'), text('name'))`
  call.number++;
  call.method = method;
  call.name = name;
  ${setAlarm}`;

const exitWasCalled = procedure('exitWasCalled')`fail("crash", "the allocator called exit");`;

const timeIsUp = part(
  'timeIsUp',
  code`
    static void timeIsUp(int number) {
      (void)number;
      fail("${({ violation }) => violation?.kind}", "the call has not returned");
    }`,
  'signal',
);

export const start: Code = ({ expectsHang, refusesByAborting }) => [
  {
    c: code`
      setvbuf(stdout, NULL, _IONBF, 0); // A buffer would come from malloc, which may be the one under test.
      atexit(${exitWasCalled});
      ${expectsHang && code`signal(SIGALRM, ${timeIsUp});`}
      ${setAlarm}`,
    // What the trials left behind.
    ts: ifChecked('beforeStart', ['call.number = 0;', refusesByAborting && code`${hasAborted} = 0;`]),
  },
  code`if (!${openAllocator}()) ${pass}("the allocator declines this heap");`,
];

export const Trial = part('Trial', {
  c: 'typedef size_t Trial(size_t argument);',
  ts: 'type Trial = (argument: number) => number | boolean;',
});

/** C can undo a trial only by making it in another process. In TypeScript, the trial opens an allocator of its own. */
export const attempt = part(
  'attempt',
  {
    c: code`
      static void endQuietly(void) { _exit(0); }

      // What the job returns in a copy of this process, which leaves this one as it is; 0 if the copy dies.
      static size_t attempt(${Trial} job, size_t argument) {
        size_t result = 0;
        int channel[2];
        pid_t child = pipe(channel) == 0 ? fork() : -1;
        if (child < 0) fail("error", "cannot fork");
        if (child == 0) {
          atexit(endQuietly);
          ${({ expectsHang }) => expectsHang && 'alarm(HANG_SECONDS + 1);'}
          result = job(argument);
          _exit(write(channel[1], &result, sizeof result) < 0);
        }
        close(channel[1]);
        if (read(channel[0], &result, sizeof result) != sizeof result) result = 0;
        close(channel[0]);
        waitpid(child, NULL, 0);
        return result;
      }`,
    ts: code`
      // What the job returns; 0 if it throws.
      function attempt(job: ${Trial}, argument: number): number {
        try {
          return Number(job(argument));
        } catch {
          return 0;
        }
      }`,
  },
  'sys/wait',
);

export const onAborts = part(
  'onAborts',
  code`
    static void onAborts(void (*handler)(int)) {
      signal(SIGABRT, handler), signal(SIGILL, handler), signal(SIGTRAP, handler);
    }`,
  'signal',
);

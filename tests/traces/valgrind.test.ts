import { describe, expect, test } from 'vitest';
import { calls, lines, readTrace } from './support.js';

const HUGE = '9223372036854775807';
const log = (...rows) => lines(...rows.map((row) => row.replaceAll('~', '--7-- ')));

describe('valgrind logs', () => {
  test.each([
    [
      'C++ operators',
      ['~_Znam(16) = 0xA0', '~_ZdaPv(0xA0)', '~_ZnwmSt11align_val_t(size 8, al 64) = 0xC0', '~_ZdlPvm(0xC0)'],
      ['malloc 0 16', 'free 0', 'alignedAlloc 1 64 8', 'free 1'],
    ],
    [
      'odd and large alignments',
      ['~memalign(al 24, size 10) = 0xA0', '~memalign(al 65536, size 1) = 0x10000'],
      ['alignedAlloc 0 32 10', 'alignedAlloc 1 4096 1'],
    ],
    [
      'nested realloc lines',
      [
        '~realloc(0x0,24)malloc(24) = 0xA0',
        '~realloc(0xA0,40) = 0xB0',
        '~realloc(0xB0,0)free(0xB0)',
        '~ = 0',
        '~free(0x0)',
      ],
      ['malloc 0 24', 'realloc 0 40', 'free 0'],
    ],
    [
      'an overflowing calloc',
      [`~calloc(${HUGE},4)calloc(3,8) = 0xA0`, '~free(0xA0)'],
      [`calloc 0 ${HUGE} 4`, 'free 0', 'calloc 1 3 8', 'free 1'],
    ],
    [
      'output after an overflowing calloc',
      [`~calloc(${HUGE},4)no memory`, 'again: malloc(7) = 0xA0'],
      [`calloc 0 ${HUGE} 4`, 'free 0', 'malloc 1 7'],
    ],
    [
      "the program's own output",
      [
        '1',
        '2',
        'malloc(5) = 0x10',
        'wait...~malloc(7) = 0xA0',
        'free(0xA0)',
        '~REDIR: 0x1 (libc.so.6:free) redirected to 0x2 (free)',
      ],
      ['malloc 0 7'],
    ],
    [
      'an error between a call and its result',
      ["~malloc(9)Argument 'size' is fishy", '==7==    at 0x48: malloc (in x.so)', '~ = 0xA0', '~free(0xA0)'],
      ['malloc 0 9', 'free 0'],
    ],
    [
      'queries',
      ['~malloc_usable_size(0x0)malloc(7) = 0xA0', '~malloc_usable_size(0xA0) = 7', '~mallinfo()'],
      ['malloc 0 7'],
    ],
    [
      'a thread that interrupts another',
      ['~malloc(1)malloc(2) = 0xB0', '~ = 0xA0', '~free(0xA0)'],
      ['malloc 0 2', 'malloc 1 1', 'free 1'],
    ],
    [
      'two processes with one address',
      ['~malloc(1) = 0xA0', '--8-- malloc(2) = 0xA0', '~free(0xA0)'],
      ['malloc 0 1', 'malloc 1 2', 'free 0'],
    ],
    [
      'a process that cuts into a realloc of null',
      ['~realloc(0x0,9)--8-- malloc(9) = 0xB0', 'malloc(9) = 0xA0', '~free(0xA0)', '--8-- free(0xB0)'],
      ['malloc 0 9', 'malloc 1 9', 'free 1', 'free 0'],
    ],
    [
      'time stamps',
      ['--00:00:00:00.590 7-- malloc(1) = 0xA0', '--00:00:00:00.594 7-- free(0xA0)'],
      ['malloc 0 1', 'free 0'],
    ],
    [
      'later versions',
      [
        '~realloc(0x0,8) = 0xA0',
        '~reallocarray(0xA0,3,8) = 0xB0',
        '~posix_memalign(al 32, size 5)',
        '~realloc(0xB0,0) = 0x0',
      ],
      ['malloc 0 8', 'realloc 0 24', 'alignedAlloc 1 32 5', 'free 1', 'free 0'],
    ],
  ])('%s', (_, rows, expected) => {
    expect(calls(log(...rows))).toEqual(expected);
    expect(readTrace(log(...rows), 'x')).toMatchObject({ format: 'valgrind', skippedFrees: 0 });
  });

  test.each([
    '~malloc(many) = 0xB0',
    '~malloc(8',
    '~malloc(8) = what',
    '~malloc(8) =',
    '~malloc(8)',
    '~realloc(0xA0) = 0xB0',
  ])('a malformed line is named: %s', (row) =>
    expect(() => readTrace(log('~malloc(1) = 0xA0', row, '~free(0xA0)'), 'log')).toThrow(/^log:2: /),
  );

  test('an error in a log of two processes names forking and its cure', () => {
    expect(() => readTrace(log('~malloc(1)--8-- free(0x0)'), 'log')).toThrow(/forks.*--log-file=app.%p/);
  });

  test('one call overrules any earlier output that looked like another format', () => {
    const { format, ops } = readTrace(['1\n2\n3\n4\na 0 8\n', 'hello\n', log('~malloc(1) = 0xA0')], 'log');
    expect([format, ops.length]).toEqual(['valgrind', 1]);
  });

  test('a log without calls names the missing option', () => {
    expect(() => readTrace(lines('==7== Using Valgrind-3.19.0'), 'log')).toThrow('--trace-malloc=yes');
  });
});

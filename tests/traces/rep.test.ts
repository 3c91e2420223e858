import { describe, expect, test } from 'vitest';
import { calls, lines, readTrace } from './support.js';

const rep = (...rows) => lines('20000', '2', '2', '1', ...rows);

describe('malloc lab traces', () => {
  test.each([
    ['free of null', ['f -1', 'a 0 8'], ['malloc 0 8']],
    ['realloc of an id never allocated', ['r 1 8', 'f 1'], ['malloc 0 8', 'free 0']],
    ['realloc to 0, then free', ['a 0 8', 'r 0 0', 'f 0'], ['malloc 0 8', 'free 0']],
    ['realloc to 0, then to more', ['a 0 8', 'r 0 0', 'r 0 9'], ['malloc 0 8', 'free 0', 'malloc 1 9']],
    [
      'a reused id',
      ['a 1 8', 'f 1', 'a 1 9', 'r 1 7'],
      ['malloc 0 8', 'free 0', 'malloc 1 9', 'realloc 1 7'],
    ],
    ['an id reused while live', ['a 0 8', 'a 0 9', 'f 0'], ['malloc 0 8', 'malloc 1 9', 'free 1']],
    ['a line with no size', ['a 0 8', 'f 0', 'a 1'], ['malloc 0 8', 'free 0', 'malloc 1 8']],
    [
      'large sizes',
      ['a 0 4294967297', 'r 0 18446744073709551615'],
      ['malloc 0 4294967297', 'realloc 0 18446744073709551615'],
    ],
    ['blank lines and padding', ['', ' a\t0  8 ', '', ''], ['malloc 0 8']],
    ['no calls', [], []],
  ])('%s', (_, rows, expected) => {
    expect(calls(rep(...rows))).toEqual(expected);
    expect(readTrace(rep(...rows), 'x')).toMatchObject({ format: 'rep', skippedFrees: 0 });
  });

  test('the header may be on one line', () => {
    expect(calls(lines('1 1 1 0', 'a 0 8'))).toEqual(['malloc 0 8']);
  });

  test('a free of a block that is not live is skipped and counted', () => {
    const trace = readTrace(rep('f 1', 'a 0 8', 'f 0', 'f 0'), 'x');
    expect([trace.ops.length, trace.skippedFrees]).toEqual([2, 2]);
  });

  test.each([
    [rep('a 0 8', '', 'x 1'), /^my\.rep:7: expected .*"x 1"$/],
    [rep('a 0 8', 'a 1 -4'), /^my\.rep:6: expected/],
    [rep('q 0 8'), /^my\.rep:5: expected/],
    [rep('a 0'), /^my\.rep:5: there is no size/],
    [rep('a -1 8'), /^my\.rep:5: only "f"/],
    [rep('a 0 18446744073709551616'), /^my\.rep:5: .*64 bits/],
    [lines('1', '2', '3', 'a 0 8'), /^my\.rep:4: .*4 integers, and this one has 3/],
    [lines('1', 'two', '3', '4', 'a 0 8'), /^my\.rep:2: /],
    [rep('a 0 8', 'oops').replaceAll('\n', '\r\n'), /^my\.rep:6: /],
  ])('a malformed line is named: %j', (text, message) => {
    expect(() => readTrace(text, 'my.rep')).toThrow(message);
  });
});

test.each(['', '\n\n', 'hello', '{"format": 1}', '1\n2\n', '- a list\n- of things\n'])(
  '%j is no trace',
  (text) => {
    expect(readTrace(text, 'x')).toBeUndefined();
  },
);

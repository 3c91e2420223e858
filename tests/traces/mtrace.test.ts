import { describe, expect, test } from 'vitest';
import { heapForTrace } from '../../src/corpus/fit-input.js';
import { resolveDeclarations } from '../../src/targets/resolve-declarations.js';
import { calls, lines, readTrace } from './support.js';

describe('mtrace logs', () => {
  test.each([
    ['hex sizes, and zero as 0', ['+ 0x10 0x18', '+ 0x30 0'], ['malloc 0 24', 'malloc 1 0']],
    [
      'a realloc that moves',
      ['+ 0x10 0x8', '< 0x10', '> 0x40 0x20', '- 0x40'],
      ['malloc 0 8', 'realloc 0 32', 'free 0'],
    ],
    ['a realloc of an older block', ['< 0x10', '> 0x40 0x20', '- 0x40'], ['malloc 0 32', 'free 0']],
    ['a failed malloc', ['+ (nil) 0xfffffffffffffffe'], ['malloc 0 18446744073709551614', 'free 0']],
    [
      'a failed realloc',
      ['+ 0x10 0x8', '! 0x10 0xffff', '- 0x10'],
      ['malloc 0 8', 'realloc 0 65535', 'free 0'],
    ],
    ['a failed realloc of null', ['! (nil) 0xffff', '- (nil)'], ['malloc 0 65535', 'free 0']],
    [
      'an address whose free was missed',
      ['+ 0x10 0x8', '+ 0x10 0x9'],
      ['malloc 0 8', 'free 0', 'malloc 1 9'],
    ],
    [
      'addresses past 2^53',
      ['+ 0xb400007000000010 0x1', '+ 0xb400007000000020 0x2', '- 0xb400007000000010'],
      ['malloc 0 1', 'malloc 1 2', 'free 0'],
    ],
  ])('%s', (_, rows, expected) => {
    expect(calls(lines('= Start', ...rows, '= End'))).toEqual(expected);
    for (const caller of ['', '@ [0x4005f0] ', '[0x4005f0] ', '@ ./my - 0x1 app:(main+1c)[0x11] ']) {
      expect(calls(lines(...rows.map((row) => caller + row)))).toEqual(expected);
    }
  });

  test('frees of blocks from before the recording are counted', () => {
    const trace = readTrace(lines('= Start', '- 0x10', '- (nil)', '- 0x20'), 'x');
    expect(trace).toMatchObject({ format: 'mtrace', ops: [], skippedFrees: 2 });
  });

  test.each([
    [['+ 0x10'], /^log:2: "\+" takes a size/],
    [['+ 0x10 0x8', '@ ./app:[0x11'], /^log:3: expected/],
    [['< 0x10', '+ 0x20 0x8'], /^log:2: the "<" half/],
    [['< 0x10'], /^log:2: the "<" half/],
    [['> 0x10 0x8'], /^log:2: the ">" half/],
  ])('a malformed line is named: %j', (rows, message) => {
    expect(() => readTrace(lines('= Start', ...rows), 'log')).toThrow(message);
  });
});

test('a torn line names forking and its cure', () => {
  expect(() => readTrace(lines('= Start', '@ ./app:[0x1231f50 0x95'), 'log')).toThrow(
    /forks.*start-mtrace\.c/,
  );
});

test('a request that failed in the recording does not size the heap', () => {
  const trace = readTrace('= Start\n+ (nil) 0x30000000\n+ 0x10 0x8\n', 'x');
  expect(heapForTrace(trace, resolveDeclarations({}, {}, 64)).size).toBe(2 ** 17);
});

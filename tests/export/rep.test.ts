import { expect, test } from 'vitest';
import { makeOp as op } from '../../src/model/operation.js';
import { exportRep } from '../../src/report/export/rep.js';
import { readTrace } from '../traces/support.js';

const heap = { base: 64, size: 4096 };

test('plain calls are read back as they were, with nothing to note', () => {
  const ops = [op('malloc', 0, 8), op('malloc', 1, 0), op('realloc', 0, 99), op('free', 1)];
  const { text, notes } = exportRep({ case: { heap, ops } });
  expect(text.split('\n').slice(0, 4)).toEqual(['4096', '2', '4', '1']);
  expect(readTrace(text, 'x').ops).toEqual(ops);
  expect(notes).toEqual([]);
});

test('what the format lacks is lowered or left out, and noted', () => {
  const ops = [
    ...[op('calloc', 7, 8, 3), op('mark', 1), op('alignedAlloc', 2, 5, 64), op('release', 1), op('free', 2)],
    ...[op('grow', 0, 16), op('reset'), op('calloc', 7, 2n ** 63n, 4), op('overrun', 7)],
  ];
  const violation = { kind: 'coalescing', message: '', probe: { type: 'capacity', size: 9 } };
  const { text, notes } = exportRep({ case: { heap, ops }, violation });
  expect(text.trim().split('\n').slice(4)).toEqual([
    'a 0 24',
    'a 1 5',
    'f 1',
    'f 0',
    'a 2 18446744073709551615',
  ]);
  for (const lost of [
    '2 calls: calloc',
    'alignedAlloc',
    'release',
    'grow',
    'reset',
    'overflows',
    'overrun',
    'probe',
  ]) {
    expect(notes.join('\n')).toContain(lost);
  }
});

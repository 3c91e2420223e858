import { expect, test } from 'vitest';
import { Dictionary } from '../../src/search/dictionary.js';

test.each([
  ['the size itself', [100, 7919], 7919],
  ['the size with a header', [116, 4096], 4080],
  ['the size in units of 16', [6, 77], 1236],
])('a comparison of %s gives the size that makes it equal', (_, pair, expected) => {
  expect(new Dictionary([]).learn(pair, 100, 0)).toContain(expected);
});

test('a value is kept only once two cases have pointed to it', () => {
  const dictionary = new Dictionary([]);
  dictionary.learn([100, 7919, 100, 7919], 100, 0);
  expect(dictionary.isEmpty).toBe(true);
  dictionary.learn([300, 7919], 300, 1);
  expect(dictionary.isEmpty).toBe(false);
});

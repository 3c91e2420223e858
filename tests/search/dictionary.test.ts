import { expect, test } from 'vitest';
import { Dictionary } from '../../src/search/dictionary.js';
import { hintsFrom } from '../../src/search/feedback-reader.js';

test.each([
  ['the size itself', [1000, 7919], 7919],
  ['the size with a header', [4096, 1016], 4080],
  ['the size in units of 16', [62, 77], 1240],
  ['a remainder of the size', [1000 % 97, 13], 983],
])('a comparison of %s gives the size that makes it equal', (_, pair, value) => {
  expect(hintsFrom(pair, 1000, 'size')).toContainEqual(expect.objectContaining({ value }));
});

test('a value is kept only once two cases have pointed to it', () => {
  const dictionary = new Dictionary([]);
  dictionary.suggest(7919, 0);
  dictionary.suggest(7919, 0);
  expect(dictionary.isEmpty).toBe(true);
  dictionary.suggest(7919, 1);
  expect(dictionary.isEmpty).toBe(false);
});

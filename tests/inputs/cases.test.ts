import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { caseOf } from '../../src/corpus/case-format.js';
import { parseCaseFile } from '../../src/corpus/case-schema.js';
import { readCaseFile, TargetCorpus } from '../../src/corpus/corpus.js';
import { readInput } from '../../src/corpus/read-input.js';
import { parseEditedJson } from '../../src/edited-json.js';
import { InputError } from '../../src/input-error.js';
import { packagePath } from '../../src/package-path.js';
import { decodeText } from '../../src/text-encoding.js';
import { folderWith, scratchDir } from '../support.js';
import { mutated, readOrRefused, seeded } from './support.js';

const EDITED = `// Seen on the board.
{
  "format": 1, /* not 2 */
  "target": "a//b/*c*/.ts",
  "heap": { "base": 64, "size": 4096, },
  "ops": [
    { "op": "malloc", "id": "a,]", "size": 24 },
    // { "op": "free", "id": "a" }
  ],
}
`;
const MEANT = {
  format: 1,
  target: 'a//b/*c*/.ts',
  heap: { base: 64, size: 4096 },
  ops: [{ op: 'malloc', id: 'a,]', size: 24 }],
};

test('a case may have comments and trailing commas, whatever it is called', async () => {
  const file = join(folderWith({ 'case.txt': EDITED }), 'case.txt');
  expect((await readInput(file)).saved).toEqual(MEANT);
  expect(await readCaseFile(file)).toEqual(MEANT);
});

test('a case that was given a comment is not saved a second time', () => {
  const corpus = new TargetCorpus(scratchDir(), 'mine');
  const file = corpus.save(MEANT);
  writeFileSync(file, EDITED);
  expect(corpus.save(MEANT)).toBe(file);
  expect(readFileSync(file, 'utf8')).toBe(EDITED);
});

test.each([
  ['"size": 24', '"size": -1', 'c:7:44 is not a valid case: ops[0].size is -1'],
  [', "size": 24', '', 'c:7:5 is not a valid case: ops[0].size is missing'],
  ['"malloc"', '"alloc"', "c:7:13 is not a valid case: ops[0].op is 'alloc'"],
  ['"heap"', '"pile"', 'c:2:1 is not a valid case: heap is missing'],
  ['a//b', 'a\\u0000b', /c:4:13 .* target is .* without a NUL/],
  ['"format": 1,', '"format": 1, "options": {"cflags": "\\u0000"},', /c:3:38 .* options.cflags .* NUL/],
  ['"base": 64,', '"base": 64', 'c:5:24 is not valid JSON: a comma is missing before `"size"`'],
  ['"base": 64', '"base":\u00a064', /c:5:20 is not valid JSON: .*U\+00A0/],
  ['a//b', 'a\\w', 'c:4:13 is not valid JSON: a backslash must be doubled'],
  ['],\n}', '],\n', 'c:11:1 is not valid JSON: it ends too soon'],
])('with %j changed to %j, the error says where', (from, to, message) => {
  for (const ending of ['\n', '\r\n', '\r'])
    expect(() => parseCaseFile(EDITED.replace(from, to).replaceAll('\n', ending), 'c')).toThrow(message);
});

test.each(['['.repeat(1e5), `{"format":${'['.repeat(1e5)}${']'.repeat(1e5)}}`])(
  'deep nesting is refused: %#',
  (text) => expect(() => parseCaseFile(text, 'c')).toThrow(InputError),
);

test('comments and trailing commas never change a value', () => {
  const gaps = fc.infiniteStream(fc.constantFrom('', ' ', '/* ", ] */', '// }, "\n', '/**/\r\n'));
  const property = fc.property(fc.json(), gaps, (json, gap) => {
    const list = (items) => items.map((item) => `${item},${gap.next().value}`).join('');
    const write = (value) => gap.next().value + bare(value) + gap.next().value;
    const bare = (value) => {
      if (value === null || typeof value !== 'object') return JSON.stringify(value);
      if (Array.isArray(value)) return `[${list(value.map(write))}]`;
      return `{${list(Object.entries(value).map((pair) => pair.map(write).join(':')))}}`;
    };
    expect(JSON.stringify(parseEditedJson(write(JSON.parse(json)), 'c'))).toBe(json);
  });
  fc.assert(property, seeded(300));
});

const saved = readFileSync(packagePath('tests/fixtures/cases/format-1.json'));
const read = (bytes) => caseOf(parseCaseFile(decodeText(bytes), 'c'));

test('a damaged case is read or refused', async () => {
  const valid = fc.constantFrom(saved, Buffer.from(EDITED), Buffer.from(EDITED, 'utf16le'));
  const pieces = [...',:"\\{}[]-.0e\n\t\0\u2028', '//', '/*', '*/', '1e999', 'null', '\\u'].map((piece) =>
    Buffer.from(piece),
  );
  const counts = await readOrRefused(mutated(valid, pieces), read, 2000);
  expect(Math.min(counts.read, counts.refused)).toBeGreaterThan(20);
});

test('a case with any value in any field is read or refused', async () => {
  const changed = fc.tuple(fc.noBias(fc.nat(110)), fc.jsonValue({ maxDepth: 2 })).map(([place, other]) => {
    let seen = 0;
    return Buffer.from(JSON.stringify(JSON.parse(saved), (_, value) => (seen++ === place ? other : value)));
  });
  const counts = await readOrRefused(changed, read, 1000);
  expect(Math.min(counts.read, counts.refused)).toBeGreaterThan(20);
});

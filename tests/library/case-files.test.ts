import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { caseOf, formatCaseFile, saveOps } from '../../src/corpus/case-format.js';
import { readInput } from '../../src/corpus/read-input.js';
import { OP_KINDS } from '../../src/model/operations.js';
import { packagePath } from '../../src/package-path.js';
import { scratchDir } from '../support.js';

// This file stands for every case that users have saved in format 1. Never change it.
const text = readFileSync(packagePath('tests/fixtures/cases/format-1.json'), 'utf8');

function read(content) {
  const file = join(scratchDir(), 'case.json');
  writeFileSync(file, content);
  return readInput(file).saved;
}

test('format 1 opens whole, and is written back as it was', () => {
  const saved = read(text);
  expect(saved).toEqual(JSON.parse(text));
  const parsed = caseOf(saved);
  expect(new Set(parsed.ops.map(({ kind }) => kind))).toEqual(
    new Set(OP_KINDS.filter((kind) => !/Heap|refuseMemory|endThread|resume/.test(kind))),
  );
  expect(parsed.ops[1].size).toBe(2n ** 64n - 1n);
  expect(formatCaseFile({ ...JSON.parse(text), ops: saveOps(parsed) })).toBe(text);
});

test.each([
  ['a byte-order mark', `\ufeff${text}`],
  ['CRLF', text.replaceAll('\n', '\r\n')],
  ['UTF-16LE', Buffer.from(`\ufeff${text}`, 'utf16le')],
  ['UTF-16BE', Buffer.from(`\ufeff${text}`, 'utf16le').swap16()],
  ['UTF-16 with no mark', Buffer.from(text, 'utf16le')],
  ['Latin-1', Buffer.from(text, 'latin1')],
])('saved with %s, it reads the same', (_, content) => {
  expect(read(content)).toEqual(JSON.parse(text));
});

test.each([
  ['', /is empty/],
  [text.slice(0, 400), /case\.json:\d+:\d+ is not valid JSON/],
  [text.replace('"format": 1', '"format": 3'), /format 3, which is newer.*Upgrade/],
  [text.replace('"op":"malloc"', '"op":"alloc"'), /ops\[0\]\.op is 'alloc'. It must be one of malloc/],
  [text.replace('"a","size":24', '"a","size":-1'), /ops\[0\]\.size is -1/],
  [text.replace('"18446744073709551615"', '18446744073709551615'), /ops\[1\]\.size.*as a string/],
  [text.replace('"align":64', '"align":48'), /ops\[3\]\.align is 48. It must be a power of two/],
  [text.replace(/"heap".*\n/, ''), /heap is missing/],
])('a broken case is refused with its cause: %#', (content, message) => {
  expect(() => read(content)).toThrow(message);
});

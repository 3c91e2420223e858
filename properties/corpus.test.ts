import { relative } from 'node:path';
import { replay } from 'allocfuzz';
import { expect, test } from 'vitest';
import { caseFilesIn, readCaseFile } from '../src/corpus/corpus.js';
import { packagePath } from '../src/package-path.js';

const files = caseFilesIn(packagePath('corpus')).map((file) => relative('.', file));

test.each(files)('%s', async (file) => {
  const { knownToFail, violation } = await readCaseFile(file);
  const { failures, report } = await replay(file);
  expect(
    failures.map(({ kind }) => kind),
    report,
  ).toEqual(knownToFail ? [violation.kind] : []);
});

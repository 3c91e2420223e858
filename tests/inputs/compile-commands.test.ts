import { expect, test } from 'vitest';
import { readCompileCommands } from '../../src/targets/recognise/project/compile-commands.js';
import { folderWith } from '../support.js';

const ENTRY = '{ "file": "a.c", "command": "cc -DWIDE=1 -c a.c" }';
const read = (content) => readCompileCommands(folderWith({ 'a.c': '', 'compile_commands.json': content }));

test.each([
  ['a byte-order mark', `\ufeff[${ENTRY}]`],
  ['UTF-16', Buffer.from(`\ufeff[${ENTRY}]`, 'utf16le')],
  ['a comment and a trailing comma', `// from make\n[${ENTRY},]`],
])('compile_commands.json is read with %s', (_, content) => {
  expect([...read(content).flags.values()]).toEqual([[['-DWIDE=1']]]);
});

test('an error in compile_commands.json has its place', () => {
  expect(() => read(`[${ENTRY}\n${ENTRY}]`)).toThrow(/json:2:1 is not valid JSON.*Generate it again/);
});

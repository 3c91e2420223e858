import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { isFile } from '../../sources.js';

/** The standards after C++20, which is our default, by the names that older compilers know too. */
const LATER_STANDARDS: Partial<Record<string, string>> = { 23: '2b', '2b': '2b', 26: '2c', '2c': '2c' };
const BUILD_FILES = ['CMakeLists.txt', 'Makefile', 'makefile', 'meson.build'];
const STANDARD = /(?:CXX_STANDARD\s+|cxx_std_|std=(?:c|gnu)\+\+)(\w+)/g;

function laterStandardIn(text: string): string | undefined {
  const later = [...text.matchAll(STANDARD)].map(([, name]) => LATER_STANDARDS[name]).find(Boolean);
  return later && `-std=gnu++${later}`;
}

export const isLaterStandard = (flag: string): boolean => laterStandardIn(flag) !== undefined;

/** The flag for a C++ standard after ours, if a build file at the top of this folder asks for one. */
export function standardOf(root: string): string | undefined {
  const texts = BUILD_FILES.map((name) => join(root, name))
    .filter(isFile)
    .map((file) => readFileSync(file, 'utf8').replace(/#.*/g, ''));
  return laterStandardIn(texts.join('\n'));
}

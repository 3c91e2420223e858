import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { Subject } from '../../model/subject.js';
import { withoutComments } from '../native/prototypes.js';
import { isCFamily, isFile, isFolder, isHeader, isUnit } from '../sources.js';

/** An access to something as wide as a pointer, such as `*(void **)` or `*(size_t *)`. */
const WIDE_ACCESS = /\*[\s(]*\(\s*(?:[\w ]+\*|size_t|u?intptr_t|(?:unsigned )?long)\s*\*\s*\)/;
/** A pointer, by its usual names, that is cast to 32 bits whole. */
const NARROWED_POINTER =
  /\(\s*(?:unsigned(?: int)?|u?int32_t|int)\s*\)\s*\(?\s*(?:\w*(?:ptr|bp|addr)|next|prev|pred|succ)\s*\)?\s*[);,]/i;
const LINK_MACRO = /^\s*#\s*define\s+\w*(?:next|prev|pred|succ)\w*\(\w+\)/i;
const ACCESSOR_MACRO = /^\s*#\s*define\s+(?:GET|PUT)\(/;

/** Whether C code keeps pointers or sizes in 4-byte words. */
export function storesPointersInWords(source: string): boolean {
  const code = withoutComments(source).replaceAll(/\\\r?\n/g, ' ');
  const lines = code.split('\n');
  const words = [...code.matchAll(/^\s*#\s*define\s+(\w*(?:WSIZE|WORD|PTR|POINTER)\w*)\s+\(?4\)?\s*$/gim)];
  const four = `(?:${['4', ...words.map(([, name]) => name)].join('|')})`;
  const oneWordOn = new RegExp(String.raw`[+-]\s*\(?${four}\b\s*(?:\)|\*\s*\(?[a-z])`);
  // The neighbours in the heap are also called next and previous, but it takes a size to find them.
  const isLinkOneWordOn = (line: string): boolean =>
    LINK_MACRO.test(line) && oneWordOn.test(line) && !/SIZE\(|BLK/i.test(line);
  return (
    lines.some(
      (line) =>
        WIDE_ACCESS.test(line) && (oneWordOn.test(line) || (words.length > 0 && ACCESSOR_MACRO.test(line))),
    ) ||
    (lines.some(isLinkOneWordOn) && WIDE_ACCESS.test(code)) ||
    NARROWED_POINTER.test(code)
  );
}

const textOf = (file: string): string => (isFile(file) ? readFileSync(file, 'utf8') : '');

/** For a native run that failed: a line that suggests a 32-bit build, if the sources look as if they need one. */
export function adviceOnBits({
  build,
  declarations,
}: Pick<Subject, 'build'> & { declarations: { sizeBits: number } }): string[] {
  if (build?.compiled !== 'native' || declarations.sizeBits !== 64 || build.bits || !isCFamily(build.sources))
    return [];
  const files = build.sources
    .flatMap((source) => (isFolder(source) ? readdirSync(source).map((name) => join(source, name)) : source))
    .filter((file) => isUnit(file) || isHeader(file));
  const makefiles = [...new Set(files.map(dirname))].map((folder) => textOf(join(folder, 'Makefile')));
  const sign = makefiles.some((text) => /^[^#\n]*[\s=]-m32\b/m.test(text))
    ? 'its Makefile has -m32'
    : files.some((file) => storesPointersInWords(textOf(file))) &&
      'it seems to keep pointers in 4-byte words';
  return sign
    ? [`This looks like 32-bit code (${sign}), and was built for 64 bits. Run it again with --bits 32.`]
    : [];
}

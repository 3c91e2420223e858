import path, { dirname, isAbsolute, type PlatformPath, resolve } from 'node:path';
import { isFile, readSource } from '../../sources.js';

const ROOT = '/host';

/** Where the compiler sees a file of this machine. */
export function innerPath(absolute: string, { sep }: PlatformPath = path): string {
  return [ROOT, ...absolute.split(sep).filter(Boolean)].join('/');
}

/** What the compiler printed, with paths that mean something on this machine. */
export function withOuterPaths(text: string): string {
  return text.replace(/(?<![\w/])\/host(?:\/(?=[A-Za-z]:\/)|(?=\/))/g, '');
}

const INCLUDE = /^([ \t]*#[ \t]*include(?:_next)?[ \t]*)["<]([^">\n]+)[">]/gm;
/** The name of a header may also reach an include through a macro or `__has_include`. */
const HEADER_NAME = /[\w./-]+\.(?:h|hh|hpp|hxx|inc|inl|def)\b/g;
const DIRECTIVE = /^[ \t]*#.*/gm;

/**
 * `roots` and every file that they may include, by absolute path. It follows includes whatever the conditions
 * around them, so it finds more than the compiler will read.
 */
export function visibleFiles(
  roots: readonly string[],
  folders: readonly string[],
  definitions: string,
): Map<string, Uint8Array> {
  const files = new Map<string, Uint8Array>();
  const pending = new Set(roots);
  const defined = definitions.match(HEADER_NAME) ?? [];
  for (const file of pending) {
    const find = (name: string): string[] => {
      const found = [dirname(file), ...folders].map((folder) => resolve(folder, name)).filter(isFile);
      for (const each of found) pending.add(each);
      return found;
    };
    // Latin-1 keeps every byte as it is, whatever the file's encoding.
    const text = readSource(file)
      .toString('latin1')
      .replace(/^\xef\xbb\xbf/, '');
    const copy = text.replace(INCLUDE, (line, directive: string, spelling: string) => {
      const name = Buffer.from(spelling, 'latin1').toString().replaceAll('\\', '/');
      const [first] = find(name);
      const isPlain = !isAbsolute(name) && !/\.\.|\\/.test(spelling);
      return isPlain || !first ? line : `${directive}"${Buffer.from(innerPath(first)).toString('latin1')}"`;
    });
    for (const name of [...defined, ...((text.match(DIRECTIVE) ?? []).join('\n').match(HEADER_NAME) ?? [])])
      find(name);
    files.set(file, Buffer.from(copy, 'latin1'));
  }
  return files;
}

import { readFileSync } from 'node:fs';
import { SourceMap } from 'node:module';
import { dirname, resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { remembered } from '../../remembered.js';
import { locateTokens } from '../constants/tokens.js';

/** A place in the script that V8 runs, and the line of a source file (from 1) that it came from. */
export interface Probe {
  readonly offset: number;
  readonly file: string;
  readonly line: number;
}

interface Position {
  readonly offset: number;
  /** From 0, as in source maps. */
  readonly line: number;
  readonly column: number;
}

const STARTS_CODE = /^[\w$#'"`]/;
/** These belong to no branch: V8 counts them with the code around them. */
const JOINERS = new Set(['else', 'catch', 'finally']);

/**
 * A probe for each name and literal in the script of `file`, so that comments, types and lone braces count
 * for nothing. Without a source map that leads to files on disk, the lines are the script's own.
 */
export function probesOf(file: string, script: string): Probe[] {
  const positions = codePositions(script);
  const mapped = mapToSources(file, script, positions);
  return mapped.length > 0 ? mapped : positions.map(({ offset, line }) => ({ offset, file, line: line + 1 }));
}

function codePositions(script: string): Position[] {
  const lineStarts = [
    0,
    ...Array.from(script.matchAll(/\r\n?|\n/g), (match) => match.index + match[0].length),
  ];
  let line = 0;
  return locateTokens(script)
    .filter(({ token }) => STARTS_CODE.test(token) && !JOINERS.has(token))
    .map(({ offset }) => {
      while (lineStarts[line + 1] <= offset) line++;
      return { offset, line, column: offset - lineStarts[line] };
    });
}

function mapToSources(file: string, script: string, positions: readonly Position[]): Probe[] {
  const loaded = loadSourceMap(file, script);
  if (!loaded) return [];
  const sourceNamed = remembered((name: string) => readSource(name, loaded.base));
  return positions.flatMap(({ offset, line, column }) => {
    const entry = loaded.map.findEntry(line, column);
    // Code that the compiler added has no entry of its own.
    if (!('originalSource' in entry) || entry.generatedLine !== line || entry.generatedColumn !== column)
      return [];
    const source = sourceNamed(entry.originalSource);
    const startsCode = STARTS_CODE.test(source?.lines[entry.originalLine]?.[entry.originalColumn] ?? '');
    return source && startsCode ? { offset, file: source.file, line: entry.originalLine + 1 } : [];
  });
}

/** The map, and the URL that its sources are relative to. */
function loadSourceMap(file: string, script: string): { map: SourceMap; base: URL } | undefined {
  const reference = [...script.matchAll(/^\/\/# sourceMappingURL=(\S+)/gm)].at(-1)?.[1];
  if (reference === undefined) return undefined;
  try {
    const isInline = reference.startsWith('data:');
    const base = isInline ? pathToFileURL(file) : new URL(reference, pathToFileURL(file));
    const json = isInline
      ? Buffer.from(reference.slice(reference.indexOf(',') + 1), 'base64')
      : readFileSync(base);
    return { map: new SourceMap(JSON.parse(json.toString())), base };
  } catch {
    return undefined; // Packages often name a map that they do not ship.
  }
}

interface Source {
  readonly file: string;
  readonly lines: readonly string[];
}

function readSource(name: string, base: URL): Source | undefined {
  try {
    const file = name.startsWith('file:') ? fileURLToPath(name) : resolve(dirname(fileURLToPath(base)), name);
    return { file, lines: readFileSync(file, 'utf8').split(/\r\n?|\n/) };
  } catch {
    return undefined;
  }
}

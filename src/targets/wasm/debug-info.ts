import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { SourceMap } from 'node:module';
import { dirname, resolve } from 'node:path';
import { type Binary, customSection, readSpan, SECTION } from './binary.js';
import type { Program } from './program.js';

const FUNCTION_NAMES = 1;

/** Names the function at an offset into the file, and its source line where there is debug information. */
export function describeOffset(program: Program, offset: number): string {
  const { binary } = program;
  const bodiesAfter = binary.bodies.filter(({ start }) => start > offset).length;
  const index = binary.signatures.length - 1 - bodiesAfter;
  const exported = [...binary.exports].find(([, candidate]) => candidate === index)?.[0];
  const name = functionNames(binary).get(index) ?? exported ?? `function ${index}`;
  const line = lineFromSourceMap(program, offset) ?? lineFromDwarf(program, offset);
  return `${name} (${line ?? `offset 0x${offset.toString(16)}`})`;
}

function functionNames(binary: Binary): Map<number, string> {
  const section = customSection(binary, 'name');
  while (section && section.reader.position < section.end) {
    const { reader } = section;
    const id = reader.byte();
    const { start, end } = readSpan(reader);
    if (id !== FUNCTION_NAMES) continue;
    reader.position = start;
    reader.unsigned();
    // The engine does not validate custom sections, so their counts are not to be trusted.
    const names = new Map<number, string>();
    while (reader.position < Math.min(end, section.end)) names.set(reader.unsigned(), reader.name());
    return names;
  }
  return new Map();
}

/** In a WebAssembly source map, the column is the offset into the file. */
function lineFromSourceMap({ binary, file }: Program, offset: number): string | undefined {
  const url = customSection(binary, 'sourceMappingURL')?.reader.name();
  if (url === undefined) return undefined;
  try {
    const map = new SourceMap(JSON.parse(readFileSync(resolve(dirname(file), url), 'utf8')));
    const entry = map.findEntry(0, offset);
    return 'originalSource' in entry && entry.originalSource
      ? `${entry.originalSource}:${entry.originalLine + 1}`
      : undefined;
  } catch {
    return undefined; // A missing map costs only the line number.
  }
}

/** DWARF counts from the start of the code section. Without LLVM's tool there is no line. */
function lineFromDwarf({ binary, file }: Program, offset: number): string | undefined {
  const code = binary.sections.find(({ id }) => id === SECTION.code);
  if (!code || !customSection(binary, '.debug_line')) return undefined;
  const args = [`--obj=${file}`, '--functions=none', String(offset - code.start)];
  const { stdout } = spawnSync('llvm-symbolizer', args, { encoding: 'utf8', timeout: 2000 });
  return /^(.+:[1-9]\d*):\d+$/m.exec(stdout ?? '')?.[1];
}

import { InputError } from '../../input-error.js';
import { heapWithRegions } from '../../model/arena.js';
import { plural } from '../../model/describe.js';
import { exportC } from '../../report/export/c.js';
import type { Exported, ExportInput } from '../../report/export/export-input.js';
import { exportRep } from '../../report/export/rep.js';
import { exportTypeScript, type Loadable } from '../../report/export/ts.js';
import { inspect } from '../../targets/wasm/load.js';
import { placeArena } from '../../targets/wasm/placement.js';
import { libraryOf } from './library.js';

export type ExportFormat = 'c' | 'ts' | 'rep';

/** A reproducer searches all live blocks on each call, which is plain to read but slow for a long case. */
const LONG_CASE = 10_000;

async function asC(input: ExportInput): Promise<Exported> {
  const { library, notes } = await libraryOf(input);
  return { text: exportC(input, library), notes };
}

async function loadableOf({ target: { code }, case: given }: ExportInput): Promise<Loadable> {
  if (code === undefined)
    throw new InputError('A TypeScript reproducer imports its target. Name one with --target.');
  if (code.type === 'native') {
    throw new InputError('TypeScript cannot call a target in C, C++ or Rust without allocfuzz. Use --as c.');
  }
  if (code.type !== 'wasm') return code;
  const { program, entryPoints } = await inspect(code.file, code.prefix);
  return {
    ...code,
    entryPoints,
    binary: program.binary,
    arenaStart: placeArena(program, heapWithRegions(given)).start,
  };
}

async function asTypeScript(input: ExportInput): Promise<Exported> {
  const loaded = await loadableOf(input);
  const notes =
    loaded.type === 'reference'
      ? [`${loaded.name} is part of allocfuzz, so this reproducer imports it.`]
      : [];
  return { text: exportTypeScript(input, loaded), notes };
}

export async function exportCase(format: ExportFormat, input: ExportInput): Promise<Exported> {
  if (format === 'rep') return exportRep(input);
  const { text, notes } = await (format === 'c' ? asC(input) : asTypeScript(input));
  const calls = input.case.ops.length;
  if (calls <= LONG_CASE) return { text, notes };
  return {
    text,
    notes: [
      ...notes,
      `${plural(calls, 'call')} will be slow to build and run. Try "allocfuzz shrink" first.`,
    ],
  };
}

import { lstatSync } from 'node:fs';
import { basename, dirname, extname, join, resolve } from 'node:path';
import { writeAtomically } from '../corpus/write-atomically.js';
import { InputError } from '../input-error.js';
import { ownCommand } from '../own-command.js';
import { printable, shellWord } from '../report/plain-text.js';
import { glueCrate } from '../targets/native/cargo/glue-crate.js';
import { nativeToolchain } from '../targets/native/toolchain.js';
import { joinWords, splitWords } from '../targets/native/words.js';
import { flagsOf, type Overrides } from '../targets/overrides.js';
import { isPortable, portableToolchain } from '../targets/portable/load.js';
import { argumentFor } from '../targets/recognise/command.js';
import { glueTextIn, withPaths } from '../targets/recognise/glue.js';
import { draft } from '../targets/recognise/recognise.js';
import type { Request } from '../targets/recognise/recognised.js';
import {
  groupSources,
  isCFamily,
  isHeader,
  isObject,
  isUnit,
  kindOf,
  manifestOf,
} from '../targets/sources.js';

export interface FromFlags extends Pick<Overrides, 'prefix' | 'type' | 'cflags' | 'bits'> {
  from: string[];
}

interface Plan {
  /** The text for each path. */
  readonly files: ReadonlyMap<string, string>;
  readonly notes: readonly string[];
  readonly blanks?: readonly string[];
  /** What to run once the files are written. */
  readonly sources: readonly string[];
  readonly overrides: Overrides;
}

async function planForC(place: string, request: Request, bits: Overrides['bits']): Promise<Plan> {
  const isWasm = isPortable({ ...request, sources: [...request.sources], bits });
  const { glue, sources, flags, implied, notes, blanks } = await draft(
    request,
    isWasm ? await portableToolchain() : nativeToolchain,
  );
  const cflags = joinWords(withPaths(flags, argumentFor)) || undefined;
  if (!glue) {
    const overrides = { prefix: request.prefix, cflags: joinWords(request.flags) || undefined, bits };
    return { files: new Map(), notes, sources: request.sources, overrides };
  }
  const namesFile = isUnit(place) || isHeader(place) || isObject(place);
  const file = namesFile ? place : join(place, glue.name);
  if (isFree(file) && !(isUnit(file) && (extname(file) === '.c') === (extname(glue.name) === '.c')))
    throw new InputError(
      `The glue is a ${extname(glue.name)} file, and ${basename(file)} is not. Name one, or a folder.`,
    );
  const files = new Map([[file, glueTextIn(resolve(dirname(file)), glue)]]);
  return { files, notes, blanks, sources: [file, ...sources], overrides: { ...implied, cflags, bits } };
}

async function planForCrate(place: string, request: Request): Promise<Plan> {
  // The working directory is often the crate itself, whose Cargo.toml is taken.
  const folder = place === '.' ? 'glue' : place;
  const sources = [manifestOf(request.sources[0])];
  const { files, implied, notes } = await glueCrate(
    { ...request, sources, sanitize: false, instrument: 'none' },
    resolve(folder),
  );
  return {
    files: new Map(files.map(({ name, text }) => [join(folder, name), text])),
    notes,
    sources: [folder],
    overrides: implied,
  };
}

/** A link that leads nowhere is taken too. */
function isFree(path: string): boolean {
  try {
    return !lstatSync(path, { throwIfNoEntry: false });
  } catch {
    return true; // Writing it will say what is wrong with the path.
  }
}

/** Writes the glue that `run` would generate for a target, and prints how to run with it. */
export async function initFrom(
  place: string,
  { from, prefix, type, cflags, bits }: FromFlags,
): Promise<void> {
  const [sources, ...others] = groupSources(from);
  if (others.length > 0)
    throw new InputError('Glue is for one target. Only C and C++ files combine into one.');
  const isCrate = kindOf(sources[0]) === 'crate';
  if (!isCrate && !isCFamily(sources))
    throw new InputError(
      `--from takes C, C++ or a crate, and ${from[0]} is none of them. For an example to start from, use --lang.`,
    );
  const request = { sources, directory: process.cwd(), flags: splitWords(cflags ?? ''), prefix, type };
  const plan = await (isCrate ? planForCrate(place, request) : planForC(place, request, bits));

  const paths = [...plan.files.keys()];
  const taken = paths.find((path) => !isFree(path));
  if (taken) {
    const hint = taken === place ? ' If it is a part of the target, give it a --from of its own.' : '';
    throw new InputError(`${taken} is taken, so nothing was written. Name another file or folder.${hint}`);
  }
  for (const [path, text] of plan.files) writeAtomically(path, text);
  const command = [...plan.sources.map(argumentFor), ...flagsOf(plan.overrides).flat()]
    .map(shellWord)
    .join(' ');
  const done = paths.length > 0 ? `Wrote ${paths.join(', ')}.` : 'It needs no glue, so nothing was written.';
  const next = plan.blanks?.length
    ? `In it, decide ${plan.blanks.join(', and ')}. Then fuzz it with:`
    : 'Fuzz it with:';
  console.log([...plan.notes, `${done} ${next}`].map(printable).join('\n'));
  console.log(`\n  ${ownCommand()} run ${command}`);
}

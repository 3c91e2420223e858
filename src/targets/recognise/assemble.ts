import { basename } from 'node:path';
import { readableName } from '../demangle.js';
import { objectSymbols } from '../native/objects.js';
import { isHeader, isObject, isUnit } from '../sources.js';
import { type Candidate, inclusionOf, isCppEntrance } from './candidates.js';
import { blanksOf, type Interface } from './functions/interface.js';
import { adapters, callsOf, describeCall } from './functions/write-glue.js';
import { isInOurMemlib } from './memlib.js';
import { neededSources } from './project/link.js';
import type { Project } from './project/project.js';
import { nearestFirst } from './project/walk.js';
import type { Glue, Recognised, TrialResult } from './recognised.js';

const MOST_FILES_LISTED = 4;

/** Whether a function is one that is called by its name alone, in an allocator whose names start with `prefix`. */
function isEntry(name: string, prefix: string): boolean {
  const family =
    /^(malloc|calloc|(free|realloc)(_sized)?|aligned_alloc|(posix_)?memalign|(malloc_)?usable_size|malloc_size)$/;
  const rest = name.slice(prefix.length);
  return (
    name.startsWith('af_') ||
    (name.startsWith(prefix) &&
      (family.test(rest) || (prefix !== '' && /^(init|reset|check(heap)?)$/.test(rest))))
  );
}

/** Of the named sources, those that are built whether or not the allocator needs them. Only one may have a `main`. */
export async function keptSources(project: Project): Promise<string[]> {
  const units = project.named.filter(isUnit);
  const programs: string[] = [];
  const suspects = units.filter((unit) => project.isProgram(unit));
  for (const unit of suspects.length > 1 ? suspects : []) {
    const { ok, symbols } = await project.trial(unit);
    if (!ok || symbols.includes('main')) programs.push(unit);
  }
  return programs.length > 1 ? units.filter((unit) => !programs.includes(unit)) : units;
}

/** The sources that may be linked for what they define, the likeliest first. */
export function offeredSources(project: Project, near: string): string[] {
  const units = [project.named, project.own, project.aside].flatMap((files) =>
    nearestFirst(files.filter(isUnit), near),
  );
  const isOwnProgram = (unit: string): boolean => !project.aside.includes(unit) && project.isProgram(unit);
  return [
    ...units.filter((unit) => !isOwnProgram(unit) && !project.aside.includes(unit)),
    ...units.filter(isOwnProgram),
    ...units.filter(
      (unit) =>
        project.aside.includes(unit) && !/test|example|sample|demo|bench|fuzz/i.test(project.shown(unit)),
    ),
  ];
}

/** What to build for one allocator among a project's functions. */
export async function assemble(project: Project, candidate: Candidate): Promise<Recognised> {
  const { home, entrance, name } = candidate;
  const prefix = name.slice(0, -'malloc'.length);
  const ownInit = [...project.named, home].some((file) => project.defines(file, 'af_init'));
  const shape =
    candidate.shape && ownInit && !candidate.shape.scope.heap
      ? { ...candidate.shape, setUp: { calls: [] } }
      : candidate.shape;
  const glue = shape || isHeader(home) ? glueFor(project, candidate, shape) : undefined;
  const included = glue ? project.withIncludes(entrance) : project.withIncludes(home).slice(1);
  const offered = offeredSources(project, home).filter(
    (unit) => unit !== home && !included.includes(unit) && !project.defines(unit, name),
  );

  const units = (await keptSources(project)).filter((unit) => !included.includes(unit));
  if (!glue && isUnit(home) && !units.includes(home)) units.unshift(home);
  // Nothing refers to a `free` that lies in a file of its own, but it is wanted all the same.
  for (const unit of shape ? [] : offered) {
    const entries = project
      .outline(unit)
      .functions.filter((each) => isEntry(each.name, prefix) && project.defines(unit, each.name));
    const isNew =
      entries.length > 0 &&
      entries.every((each) => ![home, ...units].some((other) => project.defines(other, each.name)));
    const isAtHand =
      project.named.includes(unit) || !(project.aside.includes(unit) || project.isProgram(unit));
    if (isNew && isAtHand) units.push(unit);
  }
  const left = offered.filter((unit) => !units.includes(unit));
  if (left.length > 0) {
    const start: TrialResult[] = glue ? [await trialOf(project, candidate, glue)] : [];
    for (const unit of units) start.push(await project.trial(unit));
    const isLab = project.defines(home, 'mm_init');
    units.push(...(await neededSources(project, start, left, (symbol) => isLab && isInOurMemlib(symbol))));
  }

  const objects = [...project.named, ...project.own].filter(
    (file) =>
      isObject(file) &&
      (project.named.includes(file) ||
        file === home ||
        (home.endsWith('.o') && !project.objectNames(file).some((each) => each === 'main' || each === name))),
  );
  // A linker takes from an archive only what something asks for.
  const wanted = shape
    ? []
    : objects
        .filter((file) => file.endsWith('.a'))
        .flatMap(objectSymbols)
        .filter((symbol) => isEntry(readableName(symbol), prefix));
  const compiled = glue ? [entrance, ...units] : units;
  const macros = isHeader(home) ? project.outline(home).implementationMacros : [];
  const place = project.shown(home) + (macros.length > 0 ? `, with ${macros.join(' and ')}` : '');
  const built = buildNotes(
    project,
    compiled,
    units.filter((unit) => unit !== home),
  );
  return {
    sources: [...units, ...objects],
    flags: [...project.flagsFor(compiled), ...[...new Set(wanted)].map((symbol) => `-Wl,-u,${symbol}`)],
    glue,
    prefix: shape ? undefined : project.request.prefix,
    implied: {},
    blanks: shape && blanksOf(shape),
    notes: shape
      ? [`Recognised in ${place}: ${describe(shape)}.`, ...built]
      : [[`Found ${name} in ${place}.`, ...built].join(' ')],
  };
}

/** Glue that is unfinished does not compile, but the allocator's needs are still those of its own file. */
async function trialOf(project: Project, candidate: Candidate, glue: Glue): Promise<TrialResult> {
  const text = glue.text.replace(/^#error.*$/gm, '');
  return project.tryCompile({ ...glue, text }, [candidate.entrance]);
}

function describe(shape: Interface): string {
  const calls = callsOf(shape).map(describeCall).join(', ');
  return shape.scope.heap && shape.setUp.calls.length === 0
    ? `${calls}, on a heap object that starts as zeros`
    : calls;
}

function glueFor(project: Project, candidate: Candidate, shape: Interface | undefined): Glue {
  const isCpp = isCppEntrance(project, candidate.entrance);
  const visible = project.withIncludes(candidate.entrance).flatMap((file) => project.outline(file).functions);
  const undeclared = (shape ? callsOf(shape) : []).filter(
    ({ callee }) => !visible.some(({ name }) => name === callee.name),
  );
  const why = isUnit(candidate.entrance)
    ? ' It includes that source, so do not compile the two side by side.'
    : '';
  const parts = [
    `/* Presents the allocator in ${basename(candidate.entrance)} to allocfuzz.${why} */`,
    // A header may count on these, whereas a source may have to define feature macros before any.
    `${isHeader(candidate.home) || !isHeader(candidate.entrance) ? '' : '#include <stddef.h>\n#include <stdint.h>\n'}${inclusionOf(project, candidate)}`,
    shape && '#include <allocfuzz.h>',
    undeclared.map(({ callee }) => callee.declaration).join('\n'),
    shape && adapters(shape, isCpp),
  ];
  return { name: isCpp ? 'glue.cpp' : 'glue.c', text: `${parts.filter(Boolean).join('\n\n')}\n` };
}

/** Says what was taken from the folders, and which named programs were left out. */
export function buildNotes(
  project: Project,
  compiled: readonly string[],
  others: readonly string[],
): string[] {
  const list = (files: readonly string[]): string =>
    files
      .slice(0, MOST_FILES_LISTED)
      .map((file) => project.shown(file))
      .join(', ') + (files.length > MOST_FILES_LISTED ? ` and ${files.length - MOST_FILES_LISTED} more` : '');
  const used = new Set(compiled.flatMap((file) => project.withIncludes(file)));
  const borrowed = project.aside.filter((file) => isHeader(file) && used.has(file));
  const taken = [...others.filter((file) => !project.named.includes(file)), ...borrowed];
  const database = project.databases.find(({ flags }) => compiled.some((file) => flags.has(file)));
  const leftOut = project.named.filter((file) => isUnit(file) && !used.has(file));
  const sentences = [
    taken.length > 0 && `Built with ${list(taken)}.`,
    database && `Flags are from ${project.shown(database.file)}.`,
    !database &&
      project.databases.length > 0 &&
      `${project.shown(project.databases[0].file)} does not list these files.`,
    leftOut.length > 0 && `Left out ${list(leftOut)}, as programs of their own.`,
  ].filter(Boolean);
  return sentences.length > 0 ? [sentences.join(' ')] : [];
}

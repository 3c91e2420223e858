import { InputError } from '../../input-error.js';
import { isHeader, isUnit } from '../sources.js';
import { assemble, keptSources } from './assemble.js';
import { type Candidate, STANDARD_PREFIXES } from './candidates.js';
import { findCandidates, isSure, isVariantOf, severalAllocators } from './choose.js';
import { initCommand } from './command.js';
import { withOwnMemlib } from './memlib.js';
import { classIn } from './project/class-in.js';
import { nothingFound } from './project/nothing-found.js';
import { Project } from './project/project.js';
import type { Recognised, Request, Toolchain } from './recognised.js';

/** Works out what to build for C and C++. It runs at each load, and gives the same answer for the same files. */
export async function recognise(request: Request, toolchain: Toolchain): Promise<Recognised> {
  const recognised = await draft(request, toolchain);
  if (!recognised.blanks?.length) return recognised;
  const problem = `Only you can say ${recognised.blanks.join(', and ')}. This writes the glue, for you to finish:`;
  throw new InputError([recognised.notes[0], problem, `  ${initCommand(request)}`].join('\n'));
}

/** As `recognise`, but the glue may have blanks. */
export async function draft(request: Request, toolchain: Toolchain): Promise<Recognised> {
  const project = new Project(request, toolchain);
  return withOwnMemlib(project, await understand(project));
}

async function understand(project: Project): Promise<Recognised> {
  const { sources, flags, prefix, type } = project.request;
  const asNamed = {
    sources: sources.filter((source) => !isHeader(source)),
    flags,
    prefix,
    implied: {},
    notes: [],
  };
  const isPlain =
    sources.every(isUnit) &&
    project.folders.length === 0 &&
    (await keptSources(project)).length === sources.length;
  if (isPlain && type === undefined && needsNoGlue(project)) return asNamed;

  const candidates = type === undefined ? await findCandidates(project) : [];
  // C++ functions beside a class are more likely its helpers than it is their wrapper.
  const outranksClass = (each: Candidate): boolean =>
    !each.shape || prefix !== undefined || (isSure(each) && each.home.endsWith('.c'));
  const ofClass = candidates.some(outranksClass)
    ? undefined
    : await classIn(project).catch(offering(candidates));
  if (ofClass) return ofClass;
  if (type !== undefined)
    throw new InputError(
      `No C++ class ${type} was found that allocates. Check the name, or leave out --type.`,
    );
  if (candidates.length === 0) {
    // The build says what does not compile, or which names it looked for.
    if (isPlain) return asNamed;
    throw await nothingFound(project);
  }
  const chosen = candidates.find((plain) =>
    candidates.every((each) => each === plain || isVariantOf(plain, each)),
  );
  if (!chosen) throw severalAllocators(project, candidates);
  if (isPlain && !chosen.shape) return asNamed;
  const recognised = await assemble(project, chosen);
  const variants = candidates.filter((each) => each !== chosen).map(({ name }) => `--prefix ${name}`);
  const notes = variants.length > 0 ? [`To test a variant in its place, pass ${variants.join(' or ')}.`] : [];
  return { ...recognised, notes: [...recognised.notes, ...notes] };
}

/** Adds to an error about classes the functions that could be tested in their place. */
function offering(candidates: readonly Candidate[]): (error: unknown) => never {
  const flags = candidates.filter(isSure).map(({ name }) => `--prefix ${name}`);
  return (error) => {
    if (!(error instanceof InputError) || flags.length === 0) throw error;
    throw new InputError(`${error.message}\nOr test plain functions, with ${flags.join(' or ')}.`);
  };
}

/** Whether the text alone shows functions that can be called as they are. That saves a compilation. */
function needsNoGlue(project: Project): boolean {
  const { named, request, outline } = project;
  const files = request.prefix === undefined ? named : named.flatMap((file) => project.withIncludes(file));
  const names = (request.prefix === undefined ? STANDARD_PREFIXES : [request.prefix]).map(
    (prefix) => `${prefix}malloc`,
  );
  return files.some((file) =>
    outline(file).functions.some(
      ({ name, namespace, body, isLocal, parameters }) =>
        names.includes(namespace + name) &&
        body !== undefined &&
        !isLocal &&
        (parameters.length === 1 || name === 'af_malloc'),
    ),
  );
}

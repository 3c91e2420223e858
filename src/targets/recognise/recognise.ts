import { InputError } from '../../input-error.js';
import { complaint } from '../native/tools.js';
import { isHeader, isObject, isUnit } from '../sources.js';
import { assemble, buildNotes, keptSources, offeredSources } from './assemble.js';
import { type Candidate, STANDARD_PREFIXES } from './candidates.js';
import { findCandidates, isSure, isVariantOf, severalAllocators } from './choose.js';
import { initCommand } from './command.js';
import { recogniseClass } from './cpp-class/recognise-class.js';
import { mayAllocate } from './functions/interface.js';
import { withOwnMemlib } from './memlib.js';
import { neededSources } from './project/link.js';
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
  const ofClass = candidates.some(outranksClass) ? undefined : await classIn(project);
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

/** Whether the text alone shows functions that can be called as they are. That saves a compilation. */
function needsNoGlue({ named, request, outline }: Project): boolean {
  const names = (request.prefix === undefined ? STANDARD_PREFIXES : [request.prefix]).map(
    (prefix) => `${prefix}malloc`,
  );
  return named.some((file) =>
    outline(file).functions.some(
      ({ name, namespace, body, isLocal, parameters }) =>
        names.includes(namespace + name) &&
        body !== undefined &&
        !isLocal &&
        (parameters.length === 1 || name === 'af_malloc'),
    ),
  );
}

async function classIn(project: Project): Promise<Recognised | undefined> {
  const { named, own, request, toolchain } = project;
  const chosen = named.length > 0 ? named : own;
  const isCpp = (file: string): boolean =>
    /\.(cc|cpp|cxx|hh|hpp|hxx)$/.test(file) || project.outline(file).isCpp;
  const mayHoldClass = (file: string): boolean =>
    isCpp(file) || (isHeader(file) && !chosen.some((each) => each.endsWith('.c')));
  if (!chosen.some(mayHoldClass)) return undefined;
  const headers = chosen.filter(isHeader);
  const kept = [...(await keptSources(project)), ...named.filter(isObject)];
  const libraries = chosen.filter((file) => isUnit(file) && !project.isProgram(file));
  const found =
    named.length > 0 ? [] : libraries.length + headers.length > 0 ? libraries : own.filter(isUnit);
  const sources = [...kept, ...found];
  // The glue for a class needs a newer standard than the project may ask for.
  const flagsFor = (files: readonly string[]): string[] =>
    project.flagsFor(files).filter((flag) => !flag.startsWith('-std=') || request.flags.includes(flag));
  const recognised = await recogniseClass(
    { ...request, sources, headers, flags: flagsFor([...headers, ...sources]) },
    toolchain,
  );
  if (!recognised?.glue || project.folders.length === 0) return recognised;

  const { glue, flags } = recognised;
  const required = recognised.sources.filter((source) => !found.includes(source));
  const start = [await toolchain.tryCompile({ source: glue, flags, directory: request.directory })];
  for (const unit of required.filter(isUnit)) start.push(await project.trial(unit));
  const offered = offeredSources(project, chosen[0]).filter((unit) => !required.includes(unit));
  const needed = await neededSources(project, start, offered);
  const more = flagsFor(needed.filter((unit) => !sources.includes(unit)));
  return {
    ...recognised,
    sources: [...required, ...needed],
    flags: [...more.slice(0, more.length - request.flags.length), ...flags],
    notes: [...recognised.notes, ...buildNotes(project, [...headers, ...sources, ...needed], needed)],
  };
}

async function nothingFound(project: Project): Promise<InputError> {
  const { named, own, aside, request } = project;
  const files = [...named, ...own];
  const where = request.sources.map((source) => project.shown(source)).join(', ');
  if (files.length + aside.length === 0)
    return new InputError(
      `${where} holds no C or C++ files, and no Cargo.toml. Name the target's own file or folder.`,
    );
  for (const unit of named.filter(isUnit)) {
    const { ok, output } = await project.trial(unit);
    if (!ok)
      return complaint(
        `${project.shown(unit)} does not compile. Mend it, or pass what it needs (-I, -D, -std) with --cflags.`,
        output,
      );
  }
  const inObjects = files.filter(isObject).flatMap(project.objectNames);
  const inText = files.flatMap((file) => project.outline(file).functions);
  const unbuilt = inText.find(
    (each) =>
      mayAllocate(each) &&
      !inObjects.includes(each.name) &&
      !inText.some(({ name, body }) => name === each.name && body !== undefined),
  );
  const built = inObjects.find((name) => /alloc/i.test(name) && !/realloc|calloc|dealloc/i.test(name));
  const advice =
    request.prefix !== undefined
      ? `No function that allocates starts with "${request.prefix}". Leave out --prefix to see what there is.`
      : built
        ? `It defines ${built}: name the header that declares it too${built.endsWith('malloc') ? `, or try --prefix ${built.slice(0, -'malloc'.length)}` : ''}.`
        : unbuilt
          ? `${unbuilt.name} is declared, but not defined: name the file that defines it too.`
          : `Looked for a function such as \`void *my_alloc(size_t)\` and for a C++ class${aside.length > 0 ? ', but not among tests, examples and dependencies' : ''}. Name the allocator's own files, or add glue: \`allocfuzz init --lang c\` writes an example.`;
  return new InputError(`No allocator was recognised in ${where}. ${advice}`);
}

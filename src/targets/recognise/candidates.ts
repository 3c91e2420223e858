import { readableName } from '../demangle.js';
import { isHeader, isObject, isUnit } from '../sources.js';
import { type Interface, interfaceOf, mayAllocate } from './functions/interface.js';
import { includeLine } from './glue.js';
import type { CFunction } from './outline.js';
import type { Project } from './project/project.js';
import { nearestFirst } from './project/walk.js';

/** An allocator that was found among a project's functions. */
export interface Candidate {
  /** The function that allocates. */
  readonly name: string;
  /** The file that defines it: a source, a header, an object or an archive. */
  readonly home: string;
  /** The file that glue includes to reach it. It is the home, unless that is built already. */
  readonly entrance: string;
  /** Absent if its names are ones that need no glue. */
  readonly shape?: Interface;
}

export const STANDARD_PREFIXES = ['af_', 'mm_', ''];

const fullName = ({ namespace, name }: CFunction): string => namespace + name;

export function isCppEntrance(project: Project, file: string): boolean {
  return isUnit(file)
    ? !file.endsWith('.c')
    : !file.endsWith('.h') || project.withIncludes(file).some((each) => project.outline(each).isCpp);
}

/** The lines that bring a file's functions into glue. */
export function inclusionOf(
  project: Project,
  { home, entrance }: Pick<Candidate, 'home' | 'entrance'>,
): string {
  const macros = isHeader(home) ? project.outline(home).implementationMacros : [];
  return [...macros.map((macro) => `#ifndef ${macro}\n#define ${macro}\n#endif`), includeLine(entrance)].join(
    '\n',
  );
}

/** The allocators that these files define. */
export async function candidatesIn(project: Project, files: readonly string[]): Promise<Candidate[]> {
  const found: Candidate[] = [];
  const definesAny = (file: string): boolean =>
    project.outline(file).functions.some((each) => each.body !== undefined && mayAllocate(each));
  const units = files.filter(isUnit);
  for (const unit of units) {
    if (project.named.includes(unit) || project.withIncludes(unit).some(definesAny))
      found.push(...(await inSource(project, unit)));
  }
  for (const object of files.filter(isObject)) found.push(...inObject(project, object));
  const headers = new Set(
    [...files, ...units.flatMap((unit) => project.withIncludes(unit))].filter(isHeader),
  );
  for (const header of [...headers].filter(definesAny)) {
    if (!files.includes(header) && project.aside.includes(header)) continue;
    const isCompiledAlready = ({ name }: Candidate): boolean =>
      found.some(
        (other) =>
          other.name === name && (isObject(other.home) || project.withIncludes(other.home).includes(header)),
      );
    found.push(...(await inSource(project, header)).filter((candidate) => !isCompiledAlready(candidate)));
  }
  // A source that another includes is a part of that one.
  return found.filter(
    ({ home, name }) =>
      !found.some(
        (other) =>
          other.name === name && other.home !== home && project.withIncludes(other.home).includes(home),
      ),
  );
}

function standardIn(
  project: Project,
  names: readonly string[],
  home: string,
  shaped: readonly Candidate[],
): Candidate[] {
  const { prefix } = project.request;
  const name = (prefix === undefined ? STANDARD_PREFIXES : [prefix])
    .map((each) => `${each}malloc`)
    .find((each) => names.includes(each));
  if (!name) return [...shaped];
  // Under another prefix, a function's parameters may be anything, so glue is better wherever they are known.
  const isStandard = STANDARD_PREFIXES.includes(name.slice(0, -'malloc'.length));
  const own = shaped.find((candidate) => candidate.name === name);
  const needsGlue = own && (!isStandard || own.shape?.calls.malloc.roles.length !== 1);
  return needsGlue ? [own] : [{ name, home, entrance: home }];
}

async function inSource(project: Project, home: string): Promise<Candidate[]> {
  const glue = {
    name: isCppEntrance(project, home) ? 'trial.cpp' : 'trial.c',
    text: isHeader(home) ? inclusionOf(project, { home, entrance: home }) : '',
  };
  const { ok, symbols } = await (isHeader(home) ? project.tryCompile(glue, [home]) : project.trial(home));
  const written = project.outline(home).functions.filter(({ body }) => body !== undefined);
  // If it does not compile, its text must do. The build will then say what is wrong.
  const names = ok ? symbols.map(readableName) : written.filter(({ isLocal }) => !isLocal).map(fullName);
  const visible = project.withIncludes(home).flatMap((file) => project.outline(file).functions);
  // A macro such as API may stand for `static`, which leaves no symbol. Then a header has none at all.
  const isLocal = (each: CFunction): boolean => each.isLocal || (isHeader(home) && names.length === 0);
  const defined = visible.filter(
    (each) => each.body !== undefined && (isLocal(each) || names.includes(fullName(each))),
  );
  const own = defined.filter((each) => !isLocal(each) || written.includes(each));
  return standardIn(project, names, home, shapesOf(project, { home, entrance: home }, own, defined));
}

function inObject(project: Project, home: string): Candidate[] {
  const names = project.objectNames(home);
  const shaped = project.headersFor(home).flatMap((entrance) => {
    const declared = project.outline(entrance).functions.filter((each) => names.includes(fullName(each)));
    return shapesOf(project, { home, entrance }, declared, declared);
  });
  return standardIn(
    project,
    names,
    home,
    shaped.filter(({ name }, at) => shaped.findIndex((other) => other.name === name) === at),
  );
}

/** `own` are the functions that may be a `malloc`, and `defined` all that come with the home. */
function shapesOf(
  project: Project,
  place: Pick<Candidate, 'home' | 'entrance'>,
  own: readonly CFunction[],
  defined: readonly CFunction[],
): Candidate[] {
  const outlines = project.withIncludes(place.entrance).map(project.outline);
  const typedefs = new Map(outlines.flatMap((outline) => [...outline.typedefs]));
  const declared = outlines.flatMap(({ functions }) => functions);
  const flagged = project
    .flagsFor([place.entrance])
    .join(' ')
    .matchAll(/(?:^| )-D ?(\w+)/g);
  const macros = new Set([
    ...outlines.flatMap((outline) => outline.macros),
    ...[...flagged].map(([, name]) => name),
  ]);
  return oneOfEachName(own.filter(mayAllocate), macros).flatMap((malloc) => {
    const others = nearestFirst([...project.named, ...project.own], place.home).filter(
      (file) =>
        file !== place.home &&
        !isHeader(file) &&
        !project.defines(file, malloc.name) &&
        (project.named.includes(file) || !project.isProgram(file)),
    );
    const stem = malloc.name.replace(/m?alloc.*/i, '');
    const elsewhere = others.flatMap((file) =>
      isObject(file)
        ? declared.filter((each) => project.objectNames(file).includes(fullName(each)))
        : project.outline(file).functions.filter(
            // A function of another file belongs to this allocator if it is declared here, or named alike.
            (each) =>
              each.body !== undefined &&
              !each.isLocal &&
              (declared.some(({ name }) => name === each.name) ||
                (stem !== '' && each.name.startsWith(stem))),
          ),
    );
    const shape = interfaceOf(malloc, oneOfEachName([...defined, ...elsewhere], macros), typedefs);
    return shape ? { name: fullName(malloc), ...place, shape } : [];
  });
}

/** Of the definitions of one name in several branches, the one that suits these macros best. */
function oneOfEachName(functions: readonly CFunction[], macros: ReadonlySet<string>): CFunction[] {
  const misfits = ({ guards }: CFunction): number =>
    guards.filter(({ macro, isDefined }) => macros.has(macro) !== isDefined).length;
  const byName = new Map<string, CFunction>();
  for (const each of functions) {
    const rival = byName.get(fullName(each));
    if (!rival || (misfits(each) < misfits(rival) && each.guards.length > 0))
      byName.set(fullName(each), each);
  }
  return [...byName.values()];
}

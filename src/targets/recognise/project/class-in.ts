import { isHeader, isObject, isUnit } from '../../sources.js';
import { buildNotes, keptSources, offeredSources } from '../assemble.js';
import { recogniseClass } from '../cpp-class/recognise-class.js';
import type { Recognised } from '../recognised.js';
import { neededSources } from './link.js';
import type { Project } from './project.js';
import { isLaterStandard } from './standard.js';

/** The allocator class in a project, with only those files from its folders that the class needs. */
export async function classIn(project: Project): Promise<Recognised | undefined> {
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
    project
      .flagsFor(files)
      .filter((flag) => !flag.startsWith('-std=') || isLaterStandard(flag) || request.flags.includes(flag));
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

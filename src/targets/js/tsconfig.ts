import { dirname, join, resolve } from 'node:path';
import { createFilesMatcher, findTsconfig, parseTsconfig, type TsConfigResult } from 'get-tsconfig';
import { InputError, messageOf } from '../../input-error.js';
import { isFolder } from '../sources.js';

const read = (path: string): TsConfigResult => ({ path, config: parseTsconfig(path) });

const mapsImports = ({ config: { compilerOptions } }: TsConfigResult): boolean =>
  Boolean(compilerOptions?.paths ?? compilerOptions?.baseUrl);

/** The projects that one refers to, directly or not, nearest first. */
function referencedBy(root: TsConfigResult): TsConfigResult[] {
  const projects = [root];
  for (const { path: from, config } of projects) {
    for (const reference of Array.isArray(config.references) ? config.references : []) {
      try {
        const named = resolve(dirname(from), reference.path);
        const path = isFolder(named) ? join(named, 'tsconfig.json') : named;
        if (!projects.some((known) => known.path === path)) projects.push(read(path));
      } catch {
        // A part of the project that is broken or not checked out need not concern the target.
      }
    }
  }
  return projects.slice(1);
}

/**
 * The tsconfig that `file` is loaded with: the one in TSX_TSCONFIG_PATH, or else the nearest. If the nearest has no
 * `paths`, one that it refers to and that has them takes its place, by preference one that includes the file.
 */
export function tsconfigFor(file: string): string | undefined {
  const chosen = process.env.TSX_TSCONFIG_PATH;
  const path = chosen ? resolve(chosen) : findTsconfig(dirname(file));
  if (path === undefined) return undefined;
  try {
    const nearest = read(path);
    if (chosen || nearest.config.compilerOptions?.paths) return path;
    const mapping = referencedBy(nearest).filter(mapsImports);
    const including = mapping.find((project) => createFilesMatcher(project)(file));
    return (including ?? (mapsImports(nearest) ? nearest : mapping[0]))?.path ?? path;
  } catch (error) {
    throw new InputError(
      chosen
        ? `Cannot use ${path}, which TSX_TSCONFIG_PATH names: ${messageOf(error)}\nMend it, or unset the variable.`
        : `Cannot use ${path}: ${messageOf(error)}\nMend it, or install what it extends.`,
    );
  }
}

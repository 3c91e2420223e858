import { existsSync, readFileSync, realpathSync } from 'node:fs';
import { createRequire } from 'node:module';
import { homedir } from 'node:os';
import { dirname, join } from 'node:path';
import { ifPossible } from '../../../if-possible.js';
import { packagePath } from '../../../package-path.js';
import { shellWord } from '../../../shell-word.js';

const NAME = '@yowasp/clang';

/** The npm package that holds clang, lld and a WASI libc, all built to run on Node. */
export interface ClangPackage {
  readonly entry: string;
  readonly version: string;
}

/** A folder that the user can write to, however allocfuzz was installed. */
function personalFolder(): string {
  return join(process.env.XDG_DATA_HOME || join(homedir(), '.local', 'share'), 'allocfuzz');
}

const manifestAt = (path: string): { version: string; peerDependencies: Record<string, string> } =>
  JSON.parse(readFileSync(path, 'utf8'));

/** Finds the package without importing it. */
export function findClang(): ClangPackage | undefined {
  for (const folder of [packagePath(''), process.cwd(), personalFolder()]) {
    const entry = ifPossible(() => createRequire(join(folder, 'index.js')).resolve(NAME));
    if (entry) return { entry, version: manifestAt(join(dirname(entry), '..', 'package.json')).version };
  }
  return undefined;
}

/** Whether npm has installed this copy of allocfuzz in a project that holds `folder`. */
function isDependencyOf(folder: string): boolean {
  const installed = join(folder, 'node_modules', 'allocfuzz');
  if (existsSync(join(folder, 'package-lock.json')) && existsSync(installed))
    return realpathSync(installed) === realpathSync(packagePath(''));
  return dirname(folder) !== folder && isDependencyOf(dirname(folder));
}

/** The command that puts the package where `findClang` looks. */
export function installCommand(): string {
  const version = manifestAt(packagePath('package.json')).peerDependencies[NAME];
  const place = isDependencyOf(process.cwd()) ? ['--save-dev'] : ['--prefix', personalFolder()];
  return ['npm', 'install', `${NAME}@${version}`, ...place].map(shellWord).join(' ');
}

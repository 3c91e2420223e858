/** What cargo says of the user's packages, and which of their targets holds the allocator. */
import { existsSync, readFileSync, realpathSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { InputError } from '../../../input-error.js';
import type { Recipe } from '../recipe.js';
import { findTool, type Tool, tryTool } from '../tools.js';
import type { CrateFlags } from './flags.js';
import { allocatorsIn } from './library.js';
import type { Overlay } from './overlay.js';
import { rustComplaint } from './rustc.js';
import { itemsOf } from './source/items.js';
import { wordsIn } from './source/tokens.js';

/** These three are as `cargo metadata` prints them. */
interface Target {
  readonly name: string;
  readonly kind: readonly string[];
  readonly src_path: string;
  readonly 'required-features'?: readonly string[];
}

export interface Package {
  readonly id: string;
  readonly name: string;
  readonly manifest_path: string;
  readonly targets: readonly Target[];
  readonly features: Readonly<Record<string, readonly string[]>>;
  readonly dependencies: readonly {
    name: string;
    rename: string | null;
    kind: string | null;
    path?: string;
  }[];
}

export interface Workspace {
  readonly workspace_root: string;
  readonly packages: readonly Package[];
  readonly workspace_default_members?: readonly string[];
}

/** A library, program or example of a package. */
export interface Unit {
  readonly package: Package;
  readonly target: Target;
  /** The flags that make cargo build it. */
  readonly selector: readonly string[];
}

export function findCargo(): Tool {
  const cargo = findTool('cargo');
  if (!cargo)
    throw new InputError('A crate needs cargo, which is not on the PATH. Install Rust (https://rustup.rs).');
  return cargo;
}

/** This writes nothing, as it resolves no dependencies. */
export async function readWorkspace(manifest: string, home: string): Promise<Workspace> {
  const args = ['metadata', '--no-deps', '--format-version=1', '--color=never', '--manifest-path', manifest];
  const { ok, stdout, stderr } = await tryTool(findCargo(), args, home);
  if (!ok) throw rustComplaint(`cargo cannot read ${manifest}.`, stderr);
  return JSON.parse(stdout);
}

/** A package, and those that it depends on by path, at any remove. */
export async function localPackages(first: Package, workspace: Workspace, home: string): Promise<Package[]> {
  const known = [...workspace.packages];
  const found = new Set([first]);
  for (const { dependencies } of found) {
    for (const { path, kind } of dependencies) {
      const manifest = path && kind === null && join(path, 'Cargo.toml');
      if (!manifest || !existsSync(manifest)) continue;
      const isIt = (each: Package): boolean => each.manifest_path === manifest;
      if (!known.some(isIt)) known.push(...(await readWorkspace(manifest, home)).packages);
      found.add(known.find(isIt) ?? first);
    }
  }
  return [...found];
}

export function unitsOf(each: Package): Unit[] {
  return each.targets.flatMap((target) => {
    const [kind] = target.kind;
    if (kind === 'bin' || kind === 'example')
      return [{ package: each, target, selector: [`--${kind}`, target.name] }];
    return kind.endsWith('lib') ? [{ package: each, target, selector: ['--lib'] }] : [];
  });
}

/** The units to try in turn: a package's library, then its program. */
export function chooseUnits(workspace: Workspace, recipe: Recipe, flags: CrateFlags): Unit[] {
  const [manifest] = recipe.sources;
  const named = workspace.packages.filter((each) =>
    flags.package ? each.name === flags.package : realpathSync(each.manifest_path) === realpathSync(manifest),
  );
  const unitsIn = (packages: readonly Package[]): Unit[] =>
    packages
      .flatMap(unitsOf)
      .filter(({ selector }) =>
        flags.target ? `${selector}` === `${flags.target}` : selector[0] !== '--example',
      );
  const isWorkspace = dirname(manifest) === workspace.workspace_root && !flags.package;
  const own = unitsIn(named);
  const members = isWorkspace ? workspace.packages : [];
  const pools = [
    own,
    unitsIn(members.filter(({ id }) => workspace.workspace_default_members?.includes(id))),
    unitsIn(members),
  ];
  const found = pools
    .map((pool) => pool.filter(({ target }) => allocatorsIn(itemsOf(target.src_path), recipe).length > 0))
    .find((pool) => pool.length > 0);
  const units = found ?? pools.find((pool) => pool.length > 0) ?? [];

  const libraries = units.filter(({ selector }) => selector[0] === '--lib');
  const programs = units.filter((unit) => !libraries.includes(unit));
  const packages = new Set(units.map((unit) => unit.package));
  if (packages.size === 1 && programs.length <= 1) return [...libraries, ...programs];
  if (libraries.length === 1 && (found || packages.size === 1)) return libraries;
  const listed = units.length > 0 ? units : workspace.packages.flatMap(unitsOf);
  const choices = listed.map((unit) => `  --cflags "-p ${unit.package.name} ${unit.selector.join(' ')}"`);
  const problem = units.length > 0 ? 'has several crates that may hold the allocator' : 'has no such crate';
  throw new InputError([`${manifest} ${problem}. Choose one:`, ...choices].join('\n'));
}

const DEV_DEPENDENCIES = /^\s*\[(target\..*\.)?dev[-_]dependencies[.\]]/;
const MEMBERS = /^[ \t]*(default-)?members\s*=\s*\[[^\]]*\]/gm;

/**
 * Gives cargo a lock file of its own to write to. It also hides what only tests and other members of the workspace
 * depend on, for cargo would look all of that up, and fail where it cannot.
 */
export function isolate({ workspace_root: root, packages }: Workspace, unit: Unit, overlay: Overlay): void {
  const lock = join(root, 'Cargo.lock');
  overlay.write(lock, existsSync(lock) ? readFileSync(lock, 'utf8') : undefined);
  const member = JSON.stringify(relative(root, dirname(unit.package.manifest_path)) || '.');
  for (const manifest of new Set([join(root, 'Cargo.toml'), ...packages.map((each) => each.manifest_path)])) {
    const owner = packages.find((each) => each.manifest_path === manifest);
    const isNeeded =
      !owner || (owner === unit.package && usesDevDependency(unit)) || featuresNameDevDependency(owner);
    const tables = readFileSync(manifest, 'utf8').split(/^(?=[ \t]*\[)/m);
    const kept = tables
      .filter((table) => isNeeded || !DEV_DEPENDENCIES.test(table))
      .map((table) =>
        /^\s*\[workspace\]/.test(table)
          ? table.replace(MEMBERS, (_, kind = '') => `${kind}members = [${member}]`)
          : table,
      );
    overlay.write(manifest, kept.join(''));
  }
}

function usesDevDependency({ package: { dependencies }, target, selector }: Unit): boolean {
  if (selector[0] !== '--example') return false;
  const words = itemsOf(target.src_path).flatMap(({ tokens, attributes }) =>
    wordsIn([...tokens, ...attributes.flat()]),
  );
  return dependencies.some(
    ({ kind, name, rename }) => kind === 'dev' && words.includes((rename ?? name).replaceAll('-', '_')),
  );
}

function featuresNameDevDependency({ features, dependencies }: Package): boolean {
  const namesOf = (isDev: boolean): string[] =>
    dependencies.filter(({ kind }) => (kind === 'dev') === isDev).map(({ name, rename }) => rename ?? name);
  const named = Object.values(features).flatMap((values) => values.map((value) => value.split(/\??\//)[0]));
  return namesOf(true).some((name) => named.includes(name) && !namesOf(false).includes(name));
}

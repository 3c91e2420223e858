/** Has cargo build all that a crate depends on, and say how it would compile the crate itself. */
import { existsSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { packagePath } from '../../../package-path.js';
import { readDependencies } from '../cache.js';
import { findTool, tryTool } from '../tools.js';
import type { Overlay } from './overlay.js';
import { type Compilation, remapping, rustComplaint } from './rustc.js';
import type { Start } from './settings.js';
import { findCargo, type Unit } from './workspace.js';

export interface Job {
  readonly unit: Unit;
  readonly start: Start;
  readonly cargoFlags: readonly string[];
  /** For every crate in the library, and for the one under test only. */
  readonly commonFlags: readonly string[];
  readonly ownFlags: readonly string[];
  readonly overlay: Overlay;
  readonly scratch: string;
}

/** As in rustc-wrapper.sh. */
const MARK = 'allocfuzz_under_test';

/** What says where cargo wants which output, and what only suits a program for bare metal. */
const NOT_FOR_US =
  /^(--(crate-type|emit|out-dir|error-format|json|color)\b|-C ?(extra-filename|incremental|lto|linker-plugin-lto|prefer-dynamic|relocation-model)\b|-C ?link-args?=.*(-T|--script|-nostartfiles|-nostdlib|-static|--entry))/;
const TAKES_VALUE = /^(--crate-type|--out-dir|-C|--cfg)$/;

export async function buildDependencies(job: Job): Promise<{ compilation: Compilation; inputs: string[] }> {
  const { unit, start, overlay, scratch } = job;
  const [command, wrapper, built] = ['command', 'rustc-wrapper', 'target'].map((name) => join(scratch, name));
  rmSync(command, { force: true });
  writeFileSync(wrapper, readFileSync(packagePath('src/targets/native/cargo/rustc-wrapper.sh')), {
    mode: 0o755,
  });
  writeFileSync(join(scratch, 'flags'), [...job.commonFlags, remapping(overlay)].join('\n'));
  const environment = {
    ...start.environment,
    ALLOCFUZZ_SCRATCH: scratch,
    RUSTC_WRAPPER: wrapper,
    RUSTC_WORKSPACE_WRAPPER: '',
    CARGO_TARGET_DIR: built,
    CARGO_BUILD_BUILD_DIR: built,
    CARGO_INCREMENTAL: '0',
  };
  const host = await hostOf(start);
  const args = [
    ...['rustc', '--quiet', '--color=never', '--target', host, ...unit.selector, ...job.cargoFlags],
    // Else cargo would name only the metadata of a library's dependencies, which cannot be linked.
    ...(unit.selector[0] === '--lib' ? ['--crate-type=cdylib'] : []),
    ...['--manifest-path', overlay.pathOf(unit.package.manifest_path), '--', '--cfg', MARK],
  ];
  const { stderr } = await tryTool(findCargo(), args, start.folder, environment);
  if (!existsSync(command)) throw rustComplaint(`cargo cannot build ${unit.package.name}.`, stderr, overlay);

  const [directory, program, ...recorded] = fieldsOf(command);
  const variables = fieldsOf(join(scratch, 'environment')).map((each) => each.split(/=(.*)/s));
  const dependencies = dependencyFiles(join(built, host), directory, overlay);
  const compilation: Compilation = {
    rustc: findTool(program) ?? { path: program, args: [], identity: program },
    args: [...reusable(recorded, directory, job), ...job.commonFlags, ...job.ownFlags],
    // The job server's pipes have closed with cargo.
    environment: { ...Object.fromEntries(variables), CARGO_MAKEFLAGS: undefined },
    directory,
    root: unit.target.src_path,
    overlay,
    dependencies: dependencies.map(([root]) => root),
  };
  const sources = [...dependencies, ...dependencyFiles(join(built, 'debug'), directory, overlay)].flat();
  const manifests = [unit.package.manifest_path, ...sources.flatMap(manifestAbove)];
  return { compilation, inputs: [...sources, ...manifests, ...readByScripts(built, manifests)] };
}

const fieldsOf = (file: string): string[] => readFileSync(file, 'utf8').split('\0').slice(0, -1);

/** The crate's settings may name another machine, on which it could not run here. */
async function hostOf({ folder, environment }: Start): Promise<string> {
  const { stdout } = await tryTool(findCargo(), ['-vV'], folder, environment);
  return /^host: (.*)/m.exec(stdout)?.[1] ?? 'host-tuple';
}

function reusable(recorded: readonly string[], directory: string, { unit, overlay }: Job): string[] {
  const options: string[][] = [];
  for (let i = 0; i < recorded.length; i++) {
    options.push(TAKES_VALUE.test(recorded[i]) ? [recorded[i], recorded[++i]] : [recorded[i]]);
  }
  const isRoot = (word: string): boolean => resolve(directory, word) === overlay.pathOf(unit.target.src_path);
  return options.filter((option) => !NOT_FOR_US.test(option.join(' ')) && !isRoot(option[0])).flat();
}

function filesUnder(folder: string): string[] {
  if (!existsSync(folder)) return [];
  return readdirSync(folder, { withFileTypes: true }).flatMap((entry) =>
    entry.isDirectory() ? filesUnder(join(folder, entry.name)) : [join(folder, entry.name)],
  );
}

/** The sources of each crate that was compiled into this folder, the root first. Generated ones are left out. */
function dependencyFiles(folder: string, directory: string, overlay: Overlay): string[][] {
  return filesUnder(folder)
    .filter((file) => /-[0-9a-f]{16}\.d$/.test(file))
    .map((file) => readDependencies(file, directory).map((each) => overlay.originalOf(each)))
    .filter(([root]) => root && existsSync(root));
}

function manifestAbove(path: string): string[] {
  const folder = dirname(path);
  if (folder === path) return [];
  return existsSync(join(folder, 'Cargo.toml')) ? [join(folder, 'Cargo.toml')] : manifestAbove(folder);
}

/** What build scripts say that they read. As for cargo, one that does not say may have read its whole package. */
function readByScripts(built: string, manifests: readonly string[]): string[] {
  const outputs = filesUnder(built).filter((file) =>
    /\/build\/.*[0-9a-f]{16}\/(output|run\/stdout)$/.test(file),
  );
  return [...new Set(manifests)].flatMap((manifest) => {
    const name = /^\[package\][\s\S]*?^name\s*=\s*["'](.*?)["']/m.exec(readFileSync(manifest, 'utf8'))?.[1];
    return outputs
      .filter((file) => /\/build\/([^/]+)[-/][0-9a-f]{16}\//.exec(file.slice(built.length))?.[1] === name)
      .flatMap((file) => {
        const lines = [...readFileSync(file, 'utf8').matchAll(/^cargo::?rerun-if-(env-)?changed=(.*)/gm)];
        const paths =
          lines.length > 0 ? lines.flatMap(([, isVariable, path]) => (isVariable ? [] : [path])) : ['.'];
        return paths.flatMap((path) => packageFiles(resolve(dirname(manifest), path)));
      });
  });
}

/** A run saves its cases and reports where it was started, and they are no reason to build again. */
const NO_INPUT = /^(\..*|target|corpus|node_modules|allocfuzz-.*)$/;

function packageFiles(path: string): string[] {
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats?.isDirectory()) return stats?.isFile() ? [path] : [];
  return readdirSync(path, { withFileTypes: true })
    .filter((entry) => !NO_INPUT.test(entry.name) && !entry.isSymbolicLink())
    .flatMap(({ name }) => packageFiles(join(path, name)));
}

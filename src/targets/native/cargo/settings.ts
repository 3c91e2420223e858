/** The files and variables by which cargo and rustup are configured. */
import { existsSync, readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join } from 'node:path';
import { findTool, toolEnvironment, tryTool } from '../tools.js';
import type { Overlay } from './overlay.js';

const CONFIGURATIONS = ['.cargo/config.toml', '.cargo/config'];
const OTHERS = ['Cargo.toml', 'Cargo.lock', 'rust-toolchain.toml', 'rust-toolchain'];

function filesAbove(folder: string, names: readonly string[]): string[] {
  const here = names.map((name) => join(folder, name)).filter(existsSync);
  return folder === dirname(folder) ? here : [...here, ...filesAbove(dirname(folder), names)];
}

/** All but the sources that can change what cargo builds from this folder. A file that appears counts too. */
export function settingsFor(folder: string): unknown {
  const { CARGO_HOME = join(homedir(), '.cargo'), RUSTUP_HOME = join(homedir(), '.rustup') } = process.env;
  const personal = [
    join(CARGO_HOME, 'config.toml'),
    join(CARGO_HOME, 'config'),
    join(RUSTUP_HOME, 'settings.toml'),
  ];
  const files = [...personal.filter(existsSync), ...filesAbove(folder, [...CONFIGURATIONS, ...OTHERS])];
  const variables = Object.entries(process.env).filter(([name]) => /^(CARGO|RUST(?!_))/.test(name));
  return [variables.sort(), files.map((file) => [file, readFileSync(file, 'utf8')])];
}

/** Where and how to start cargo, so that it has the settings of the user's folder. */
export interface Start {
  readonly folder: string;
  readonly environment: NodeJS.ProcessEnv;
}

const BUILD_STD = /^[ \t]*(unstable\.)?build-std(-features)?\s*=\s*(\[[^\]]*\]|.*)/gm;

/**
 * That is the folder itself, unless it has cargo compile a `core` of its own, as a kernel's does. Such a one cannot be
 * linked with `std`, and no flag turns the setting off, so cargo starts in a view that lacks it.
 */
export async function startFor(folder: string, overlay: Overlay): Promise<Start> {
  const environment = toolEnvironment();
  const edits = filesAbove(folder, CONFIGURATIONS).flatMap((file) =>
    [...readFileSync(file, 'utf8').matchAll(BUILD_STD)].map(({ index: start, 0: { length } }) => ({
      file,
      start,
      end: start + length,
      text: '',
    })),
  );
  if (edits.length === 0) return { folder, environment };
  overlay.edit(edits);
  // `rustup override` goes by the folder's real path.
  const rustup = findTool('rustup');
  const active = rustup && (await tryTool(rustup, ['show', 'active-toolchain'], folder, environment));
  const toolchain = active?.ok ? { RUSTUP_TOOLCHAIN: active.stdout.split(/\s/)[0] } : {};
  return { folder: overlay.pathOf(folder), environment: { ...environment, ...toolchain } };
}

/** `--cflags` for a crate, sorted by whom they are for. */
export interface CrateFlags {
  readonly package?: string;
  /** Such as `['--bin', 'kernel']`. */
  readonly target?: readonly string[];
  readonly cargo: readonly string[];
  readonly rustc: readonly string[];
}

const WITH_VALUE = /^(--features|-F|--config|--package|-p|--bin|--example)(?:=(.*))?$/s;
const CARGO_SWITCH = /^--(all-features|no-default-features|offline|ignore-rust-version)$/;

/** Cargo gets those that choose what to build, and rustc the rest. */
export function sortFlags(flags: readonly string[]): CrateFlags {
  const cargo: string[] = [];
  const rustc: string[] = [];
  let chosen: Pick<CrateFlags, 'package' | 'target'> = {};
  for (let i = 0; i < flags.length; i++) {
    const [, name, joined] = WITH_VALUE.exec(flags[i]) ?? [];
    const value = name ? (joined ?? flags[++i] ?? '') : '';
    if (name === '--package' || name === '-p') chosen = { ...chosen, package: value };
    else if (name === '--bin' || name === '--example') chosen = { ...chosen, target: [name, value] };
    else if (name) cargo.push(name, value);
    else if (flags[i] === '--lib') chosen = { ...chosen, target: ['--lib'] };
    else (CARGO_SWITCH.test(flags[i]) ? cargo : rustc).push(flags[i]);
  }
  return { ...chosen, cargo, rustc };
}

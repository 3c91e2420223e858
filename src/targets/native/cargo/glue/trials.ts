import { writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { addedTo } from '../hosting.js';
import type { Edit } from '../overlay.js';
import { type Compilation, compile, rustComplaint } from '../rustc.js';
import type { Module } from '../source/items.js';

/** Items of one line each, to be tried in a module of their own within `module`. */
export interface Trial {
  readonly module: Module;
  readonly lines: readonly string[];
  /** What the lines need, and what is known to compile. */
  readonly support: string;
}

interface Span {
  readonly file_name: string;
  readonly line_start: number;
  readonly expansion?: { readonly span: Span } | null;
}

interface Diagnostic {
  readonly level?: string;
  readonly rendered?: string;
  readonly spans?: readonly Span[];
}

/** The borrow checker runs last. Once it has rejected this line, every other line has been judged too. */
const LAST_ERROR = 'fn last_error(shared: &u8) { *shared = 0; }';

/** Gives, for each trial, the lines that compile. `edits` are those that the crate needs anyway. */
export async function linesThatCompile(
  compilation: Compilation,
  edits: readonly Edit[],
  trials: readonly Trial[],
  folder: string,
): Promise<Set<string>[]> {
  const files = trials.map((_, i) => join(folder, `trial_${i}.rs`));
  const modules = trials.map(({ module }, i) => addedTo(module, moduleAt(`allocfuzz_trial_${i}`, files[i])));
  compilation.overlay.edit([...edits, ...modules]);
  const standing = trials.map(({ lines }) => [LAST_ERROR, ...lines]);
  try {
    for (;;) {
      for (const [i, file] of files.entries())
        writeFileSync(file, [...standing[i], trials[i].support].join('\n'));
      const errors = await errorsOf(compilation, folder);
      const isIn = (file: string, line: number): boolean =>
        errors.some(({ spans = [] }) => spans.some((span) => isAt(span, file, line)));
      const isJudged = files.map((file) => isIn(file, 1));
      const left = standing.map((lines, i) =>
        lines.map((line, n) => (n > 0 && isIn(files[i], n + 1) ? '' : line)),
      );
      const isStuck = left.flat().join() === standing.flat().join();
      // A module that is never judged is one that a macro leaves out of the build.
      if (isJudged.every(Boolean) || isStuck)
        return left.map((lines, i) => new Set(isJudged[i] ? lines : []));
      standing.splice(0, standing.length, ...left);
    }
  } finally {
    compilation.overlay.edit([...edits, ...modules.map((edit) => ({ ...edit, text: '' }))]);
  }
}

export const moduleAt = (name: string, file: string): string =>
  `#[path = "${file.replace(/["\\]/g, '\\$&')}"] mod ${name};`;

function isAt({ file_name, line_start, expansion }: Span, file: string, line: number): boolean {
  const isHere = basename(file_name) === basename(file) && line_start === line;
  return isHere || (expansion ? isAt(expansion.span, file, line) : false);
}

/** Throws if the crate has errors of its own. */
async function errorsOf(compilation: Compilation, folder: string): Promise<Diagnostic[]> {
  const { stderr } = await compile(compilation, [
    '--error-format=json',
    '--emit=metadata',
    '--out-dir',
    folder,
  ]);
  const errors = stderr
    .split('\n')
    .flatMap((line): Diagnostic[] => (line.startsWith('{') ? [JSON.parse(line)] : []))
    .filter(({ level, spans }) => level === 'error' && spans?.length);
  const own = errors.filter(({ spans }) => !/trial_\d+\.rs"/.test(JSON.stringify(spans)));
  if (own.length === 0) return errors;
  const printed = own.map(({ rendered }) => rendered).join('');
  throw rustComplaint(`${basename(compilation.root)} does not compile.`, printed, compilation.overlay);
}

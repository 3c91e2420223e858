import { readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { InputError } from '../../input-error.js';
import type { Toolchain, Trial, TrialResult } from '../recognise/recognised.js';
import { compilationOf, surroundingsOf } from './build-c.js';
import { cachedGlue, cachedLibrary, readDependencies } from './cache.js';
import { globalSymbols } from './elf.js';
import type { Recipe } from './recipe.js';
import { tryTool } from './tools.js';

/** A header is missing, so there is no telling which files would change the answer. */
class Uncacheable extends InputError {}

async function tryCompile({ source: given, flags: more, directory }: Trial): Promise<TrialResult> {
  const source = typeof given === 'string' ? given : cachedGlue(given);
  const recipe: Recipe = { sources: [source], directory, flags: more, sanitize: false, instrument: 'none' };
  const { compiler, flags } = compilationOf(source, recipe);
  const run = async (result: string): Promise<string[]> => {
    const [object, rule] = ['trial.o', 'trial.d'].map((name) => join(dirname(result), name));
    const args = [...flags, '-O0', '-g0', '-fno-lto', source, '-MT', 'unit', '-MF', rule];
    const { ok, stderr: output } = await tryTool(compiler, [...args, '-c', '-MD', '-o', object], directory);
    if (!ok && !(await tryTool(compiler, [...args, '-M'], directory)).ok) throw new Uncacheable(output);
    const { defined: symbols = [], needed: needs = [] } = (ok && globalSymbols(readFileSync(object))) || {};
    writeFileSync(result, JSON.stringify({ ok, output, symbols, needs } satisfies TrialResult));
    return readDependencies(rule, directory);
  };
  try {
    const { library } = await cachedLibrary(
      ['symbols and needs', source, compiler, flags, surroundingsOf(recipe)],
      run,
    );
    return JSON.parse(readFileSync(library, 'utf8'));
  } catch (error) {
    if (error instanceof Uncacheable) return { ok: false, output: error.message, symbols: [], needs: [] };
    throw error;
  }
}

export const nativeToolchain: Toolchain = { tryCompile };

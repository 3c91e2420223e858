import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { basename, dirname, extname, join } from 'node:path';
import { type Command, Option } from 'commander';
import { writeAtomically } from '../corpus/write-atomically.js';
import { InputError } from '../input-error.js';
import { ownCommand } from '../own-command.js';
import { packagePath } from '../package-path.js';
import { shellWord } from '../report/plain-text.js';
import type { FromFlags } from './init-from.js';
import { collect, parseBits } from './options.js';

/** For each language: the files to run, and what must be done first. */
const LANGUAGES = {
  ts: { targets: ['allocator.ts'], before: (): string[] => [] },
  c: { targets: ['allocator.c', 'glue.c'], before: (): string[] => [] },
  cpp: { targets: ['glue.cpp'], before: (): string[] => [] },
  rust: { targets: ['allocator.rs'], before: (): string[] => [] },
  assemblyscript: {
    targets: ['allocator.target.mjs'],
    before: (path: (name: string) => string): string[] => [
      'npm install --save-dev assemblyscript',
      `npx asc ${path('allocator.as.ts')} --outFile ${path('allocator.wasm')} --optimize --debug --sourceMap`,
    ],
  },
};

interface InitFlags extends Partial<FromFlags> {
  lang: keyof typeof LANGUAGES;
}

function init(place: string, lang: InitFlags['lang']): void {
  const { targets, before } = LANGUAGES[lang];
  const templates = packagePath(`src/cli/templates/${lang}`);
  const main = targets[targets.length - 1];
  const namesFile = extname(place) === extname(main) || (lang === 'ts' && extname(place) === '.mts');
  if (!namesFile && /\.([cm]?[jt]s|c|cc|cpp|rs)$/.test(place)) {
    throw new InputError(
      `${place} is not a ${extname(main)} file. Name one or a folder, or choose a language with --lang.`,
    );
  }
  const pathOf = (name: string): string =>
    namesFile ? join(dirname(place), name === main ? basename(place) : name) : join(place, name);
  const names = readdirSync(templates);
  const taken = names.map(pathOf).find((path, i, all) => existsSync(path) || all.indexOf(path) < i);
  if (taken) throw new InputError(`${taken} is taken, so nothing was written. Name another file or folder.`);
  for (const name of names) writeAtomically(pathOf(name), readFileSync(join(templates, name), 'utf8'));
  const word = (name: string): string => shellWord(pathOf(name));
  const steps = [...before(word), `${ownCommand()} run ${targets.map(word).join(' ')}`];
  console.log(
    `Wrote ${names.map(pathOf).join(', ')}. Fuzz it with:\n\n${steps.map((step) => `  ${step}`).join('\n')}`,
  );
}

export function register(program: Command): void {
  program
    .command('init')
    .description('write a small working target to start from, or the glue for yours')
    .argument('[file|folder]', 'where to write it', '.')
    .addOption(
      new Option('--lang <language>', 'the language to write').choices(Object.keys(LANGUAGES)).default('ts'),
    )
    .addOption(
      new Option(
        '--from <path>',
        'write the glue for this file, folder or crate; repeat it for several files',
      )
        .argParser(collect)
        .conflicts('lang'),
    )
    .optionsGroup('With --from, as for run:')
    .option('--prefix <name_>', 'which functions to call, where there are several allocators')
    .option('--type <name>', 'the C++ or Rust type to test, where there are several')
    .option('--bits <32|64>', 'the width of pointers and sizes in C and C++', parseBits)
    .option('--cflags <text>', 'more flags for the compiler')
    .action(async (place: string, { lang, from, ...how }: InitFlags) => {
      if (from) return (await import('./init-from.js')).initFrom(place, { from, ...how });
      const [stray] = Object.keys(how);
      if (stray) throw new InputError(`--${stray} goes with --from. Add that, or leave it out.`);
      init(place, lang);
    });
}

import { bindingOf } from './c-binding.js';
import { buildCommands } from './c-build.js';
import { type Library, libraryOf } from './c-library.js';
import type { Argument, Statement } from './calls.js';
import { joinDefinitions, readDefinitions, usedDefinitions } from './definitions.js';
import type { Exported, ExportInput } from './export-input.js';
import { planReproducer } from './plan.js';
import { heading } from './text.js';

const TEMPLATES = ['checks.c', 'lab.c', 'inspection.c', 'probes.c', 'misuse.c'];
const HEADERS = [
  'fcntl',
  'signal',
  'stdarg',
  'stdint',
  'stdio',
  'stdlib',
  'string',
  'sys/mman',
  'sys/wait',
  'unistd',
];
const PREAMBLE = [
  '#ifndef _DEFAULT_SOURCE\n#define _DEFAULT_SOURCE\n#endif',
  ...HEADERS.map((header) => `#include <${header}.h>`),
].join('\n');
/** Nothing in the reproducer calls it: the target does. */
const LAB_ROOT = 'mem_sbrk';

/** Writes a program to link with the target. */
export async function exportC(given: ExportInput): Promise<Exported> {
  const { library, notes } = await libraryOf(given);
  const input = { ...given, target: { ...given.target, heapSource: heapSourceOf(given, library) } };
  const { constants, functions, main, order } = planReproducer(input);
  const conditions = [
    order.lifo && '(block) == &live.blocks[live.count - 1]',
    order.marks && '!older_than_a_mark(block)',
  ].filter(Boolean);
  const probe = input.violation?.probe;
  const { declarations, openAllocator } = bindingOf(library);
  const definitions = [
    ...Object.entries(constants).map(([name, value]) => `#define ${name} ${Number(value)}`),
    `#define FIGURE(figures) (figures).${probe?.type === 'figure' ? snakeCase(probe.figure) : ''}`,
    `#define MAY_END(block) (${conditions.join(' && ') || 1})`,
    ...declarations,
    ...readDefinitions(...TEMPLATES),
    openAllocator,
    ...Object.entries(functions).map(
      ([name, body]) => `static void ${snakeCase(name)}(void) {\n${bodyOf(body)}}`,
    ),
  ];
  const entry = `int main(void) {\n${bodyOf([...main, ['pass', 'every check passed']])}}`;
  const used = usedDefinitions(definitions, library.labHeap === 'none' ? entry : `${entry} ${LAB_ROOT}`);
  // The templates call the functions that are written for the case, which come last.
  const prototypes = used.slice(used.indexOf(openAllocator)).map((text) => text.replace(/ \{[\s\S]*/, ';'));
  const firstTemplate = used.findIndex((definition) => definition.includes('struct block {'));
  used.splice(firstTemplate, 0, prototypes.join('\n'));
  return {
    text: joinDefinitions([heading(input, buildCommands(input, library)), PREAMBLE, ...used, entry]),
    notes,
  };
}

/** What the symbols say goes before what is known of a target that could not be run. */
function heapSourceOf({ target }: ExportInput, { takesHeap }: Library): ExportInput['target']['heapSource'] {
  if (takesHeap) return 'given';
  return target.heapSource === 'given' ? 'bounded' : target.heapSource;
}

function snakeCase(name: string): string {
  return name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
}

function bodyOf(statements: readonly Statement[]): string {
  return statements
    .map(([fn, ...args]) => `  ${snakeCase(fn)}(${args.map(argumentOf).join(', ')});\n`)
    .join('');
}

function argumentOf(argument: Argument): string {
  if (typeof argument === 'object') return 'fn' in argument ? snakeCase(argument.fn) : argument.code;
  if (typeof argument !== 'string') return argument < 2 ** 31 ? String(argument) : `${argument}u`;
  // Octal, because a hexadecimal escape would swallow a digit after it.
  const escaped = Array.from(Buffer.from(argument), (byte) => {
    const character = String.fromCharCode(byte);
    return /[\w .-]/.test(character) ? character : `\\${byte.toString(8).padStart(3, '0')}`;
  });
  return `"${escaped.join('')}"`;
}

import { type Command, InvalidArgumentError, Option } from 'commander';
import type { Misuse } from '../contract.js';
import { CHOICES, MISUSES } from '../targets/declarations.js';
import { type Overrides, overridesIn } from '../targets/overrides.js';

/** The flags that {@link addTargetOptions} adds, as commander gives them. */
export interface TargetFlags extends Omit<Overrides, 'minHeap' | 'maxHeap'> {
  heap?: Pick<Overrides, 'minHeap' | 'maxHeap'>;
  timeout?: number;
}

const MILLISECONDS: Record<string, number> = { ms: 1, '': 1000, s: 1000, m: 60_000, h: 3_600_000 };

export function parseCount(text: string): number {
  const value = /^\d[\d_]*(e\d+)?$/.test(text) ? Number(text.replaceAll('_', '')) : 0;
  if (value < 1 || !Number.isSafeInteger(value))
    throw new InvalidArgumentError('Give a whole number from 1.');
  return value;
}

/** In milliseconds. */
export function parseDuration(text: string): number {
  const match = /^(\d+\.?\d*|\.\d+)(ms|s|m|h|)$/.exec(text);
  if (!match || Number(match[1]) === 0)
    throw new InvalidArgumentError('Give a duration above 0, such as 10, 10s, 500ms or 5m.');
  return Number(match[1]) * MILLISECONDS[match[2]];
}

function parseBytes(text: string): number {
  const match = /^(0x[\da-f]+|\d+)\s*(?:([kmg])(?:i?b)?|b)?$/i.exec(text);
  if (!match) throw new InvalidArgumentError('Give a number of bytes, such as 4096, 0x1000, 64K or 16M.');
  return Number(match[1]) * 1024 ** (match[2] ? 1 + 'kmg'.indexOf(match[2].toLowerCase()) : 0);
}

function parseAlignment(text: string): number {
  const value = parseBytes(text);
  if (!Number.isInteger(Math.log2(value)))
    throw new InvalidArgumentError('Give a power of two, such as 8 or 16.');
  return value;
}

export function parseBits(text: string): Overrides['bits'] {
  if (text !== '32' && text !== '64') throw new InvalidArgumentError('Give 32 or 64.');
  return text === '32' ? 32 : 64;
}

function parseHeap(text: string): TargetFlags['heap'] {
  const [low, high = low, ...rest] = text.split('..');
  const [minHeap, maxHeap] = [low, high].map((end) => (end === '' ? undefined : parseBytes(end)));
  if (
    rest.length > 0 ||
    (minHeap ?? maxHeap) === undefined ||
    (minHeap ?? 0) > (maxHeap ?? Number.POSITIVE_INFINITY)
  ) {
    throw new InvalidArgumentError('Give MIN..MAX with the smaller first, such as 4K..1M.');
  }
  return { minHeap, maxHeap };
}

function parseMisuses(text: string, earlier: Misuse[] = []): Misuse[] {
  const named = text === 'none' ? [] : (text.split(',').map((name) => name.trim()) as Misuse[]);
  if (!named.every((name) => MISUSES.includes(name)))
    throw new InvalidArgumentError(
      `Give "none", or any of these with commas between: ${MISUSES.join(', ')}.`,
    );
  return [...earlier, ...named];
}

/** For a flag that may be given more than once. */
export const collect = (value: string, earlier: string[] = []): string[] => [...earlier, value];

function choice(flag: string, description: string, values: readonly string[]): Option {
  return new Option(flag, description).choices(values);
}

/** Adds the flags that say how to load and judge a target. */
export function addTargetOptions(command: Command): Command {
  return command
    .option('--timeout <duration>', 'one call that takes this long is a hang (default: 5s)', parseDuration)
    .option('--strict', 'also try odd bases and sizes, heaps from 16 bytes, and alignments to 8 MiB')
    .optionsGroup("Overriding the target's own declarations:")
    .option('--align <bytes>', 'the alignment of every pointer', parseAlignment)
    .option('--max-align <bytes>', 'the largest alignment to ask for', parseAlignment)
    .option('--min-size <bytes>', 'the smallest request', parseBytes)
    .option('--max-size <bytes>', 'the largest request', parseBytes)
    .option('--heap <min..max>', 'the sizes of heap to try, such as 4K..1M', parseHeap)
    .option('--granularity <bytes>', "the heap's base and size are multiples of this", parseBytes)
    .option('--zeroed-heap', 'the heap arrives zeroed, not dirty')
    .addOption(choice('--reclaims <mode>', 'what becomes of freed memory', CHOICES.reclaims))
    .addOption(choice('--free-order <order>', 'lifo: only the newest block is freed', CHOICES.freeOrder))
    .addOption(choice('--when-full <answer>', 'what a request gets when there is no room', CHOICES.whenFull))
    .addOption(
      choice('--aligned-sizes <sizes>', "multiples: C11's rule for aligned_alloc", CHOICES.alignedSizes),
    )
    .addOption(choice('--realloc-zero <answer>', 'what realloc(p, 0) does', CHOICES.reallocZero))
    .option('--detects <misuses>', `misuses that must raise an error: ${MISUSES.join(', ')}`, parseMisuses)
    .option('--refits', 'straight after a free, the same request must be served')
    .option('--max-blocks <count>', 'guaranteedFit holds only while fewer blocks are live', parseCount)
    .option('--name <name>', 'names the reports and the folder in the corpus')
    .optionsGroup('Compiled targets:')
    .option('--prefix <name_>', "what the allocator's functions start with, where that is not clear")
    .option('--type <name>', 'the C++ or Rust type to test, where there are several')
    .option('--bits <32|64>', 'the width of pointers and sizes in C and C++', parseBits)
    .option('--cflags <text>', 'more flags for the compiler')
    .option('--threads <count>', 'call from up to this many threads, and preempt their calls', parseCount)
    .option('--ample-memory', 'the system refuses only huge requests for memory')
    .option('--sanitize', 'build with AddressSanitizer and UndefinedBehaviorSanitizer')
    .optionsGroup('Options:');
}

export function overridesFrom(flags: TargetFlags): Overrides {
  return overridesIn({ ...flags, ...flags.heap });
}

/** Adds `--target`, which may be given more than once. */
export function addTargetChoice(command: Command): Command {
  return addTargetOptions(
    command.option(
      '--target <target>',
      "run on this target, not the case's own; repeat it for several",
      collect,
    ),
  );
}

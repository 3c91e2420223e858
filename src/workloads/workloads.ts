import seedrandom from 'seedrandom';
import { grouped } from '../model/describe.js';
import { type Script, ScriptWriter } from './script.js';

export interface Workload {
  readonly name: string;
  readonly description: string;
  readonly script: Script;
  /** The same requests, freed in reverse, for targets that only free their newest block. */
  readonly lifoScript?: Script;
  /** It measures `realloc`, so nothing may stand in for that. */
  readonly needsRealloc?: boolean;
}

const LARGEST_BLOCK = 250;
const FILL_COUNTS = [5000, 20_000, 100_000];
const CHURN = { live: 2000, replacements: 50_000 };
const GROWTH = { buffers: 64, finalSize: 16_384, largestStep: 128, rounds: 2 };

/** A whole number from 0 to `limit`, end excluded. */
type Random = (limit: number) => number;

function randomFrom(seed: string): Random {
  const next = seedrandom(seed);
  return (limit) => Math.floor(next.quick() * limit);
}

function allocateMany(writer: ScriptWriter, count: number, random: Random): number[] {
  return Array.from({ length: count }, () => writer.allocate(1 + random(LARGEST_BLOCK)));
}

function fill(count: number, random: Random, order: 'oldest first' | 'newest first'): Script {
  const writer = new ScriptWriter();
  const blocks = allocateMany(writer, count, random);
  for (const block of order === 'oldest first' ? blocks : blocks.reverse()) writer.free(block);
  return writer.finish();
}

function churn(random: Random): Script {
  const writer = new ScriptWriter();
  const blocks = allocateMany(writer, CHURN.live, random);
  for (let i = 0; i < CHURN.replacements; i++) {
    const victim = random(blocks.length);
    writer.free(blocks[victim]);
    blocks[victim] = writer.allocate(1 + random(LARGEST_BLOCK));
  }
  for (const block of blocks) writer.free(block);
  return writer.finish();
}

function growth(random: Random): Script {
  const writer = new ScriptWriter();
  for (let round = 0; round < GROWTH.rounds; round++) {
    const growing = Array.from({ length: GROWTH.buffers }, () => ({ block: writer.allocate(1), size: 1 }));
    while (growing.length > 0) {
      const index = random(growing.length);
      const buffer = growing[index];
      buffer.size += 1 + random(GROWTH.largestStep);
      if (buffer.size <= GROWTH.finalSize) writer.realloc(buffer.block, buffer.size);
      else writer.free(growing.splice(index, 1)[0].block);
    }
  }
  return writer.finish();
}

/** Each workload by name. The same seed gives the same calls. */
export const BUILT_IN: ReadonlyMap<string, (seed: string) => Omit<Workload, 'name'>> = new Map([
  ...FILL_COUNTS.map((count): [string, (seed: string) => Omit<Workload, 'name'>] => [
    `fill-${count}`,
    (seed) => ({
      description: `${grouped(count)} blocks of 1 to ${LARGEST_BLOCK} bytes, allocated and then freed in order`,
      script: fill(count, randomFrom(seed), 'oldest first'),
      lifoScript: fill(count, randomFrom(seed), 'newest first'),
    }),
  ]),
  [
    'churn',
    (seed) => ({
      description: `${grouped(CHURN.live)} live blocks of 1 to ${LARGEST_BLOCK} bytes, a random one replaced ${grouped(CHURN.replacements)} times`,
      script: churn(randomFrom(seed)),
    }),
  ],
  [
    'realloc',
    (seed) => ({
      description: `${GROWTH.buffers} buffers grown in turns to ${grouped(GROWTH.finalSize)} bytes, up to ${GROWTH.largestStep} at a time`,
      script: growth(randomFrom(seed)),
      needsRealloc: true,
    }),
  ],
]);

import { availableParallelism, cpus } from 'node:os';
import { InputError } from '../src/input-error.js';

type Section = () => Promise<{ default: () => Promise<string> }>;

const SECTIONS = new Map<string, Section>([
  ['gallery', () => import('./gallery/index.js')],
  ['throughput', () => import('./throughput/index.js')],
  ['runs', () => import('./runs.js')],
  ['libfuzzer', () => import('./libfuzzer/index.js')],
  ['deep', () => import('./libfuzzer/deep.js')],
  ['threads', () => import('./threads/index.js')],
  ['traces', () => import('./traces.js')],
  ['allocators', () => import('./allocators.js')],
  ['mutation', () => import('./mutation/index.js')],
  ['soak', () => import('./soak/index.js')],
]);

function sectionNamed(name: string): Section {
  const section = SECTIONS.get(name);
  if (section !== undefined) return section;
  throw new InputError(`There is no benchmark "${name}". Choose from: ${[...SECTIONS.keys()].join(', ')}.`);
}

/** Prints Markdown for the sections named, or for all of them. */
async function main(names: string[]): Promise<void> {
  const sections = names.map((name) => ({ name, load: sectionNamed(name) }));
  console.log(`Node ${process.version} on ${availableParallelism()} cores of ${cpus()[0]?.model}.`);
  for (const { name, load } of sections) {
    console.log(`\n## ${name}\n`);
    const { default: measure } = await load();
    console.log(await measure());
  }
}

try {
  await main(process.argv.length > 2 ? process.argv.slice(2) : [...SECTIONS.keys()]);
} catch (error) {
  if (!(error instanceof InputError)) throw error;
  console.error(error.message);
  process.exitCode = 2;
}

import { readFileSync } from 'node:fs';
import { packagePath } from '../../../../package-path.js';
import type { Candidate } from './candidates.js';
import type { Way } from './ways.js';

/** How the glue comes by the allocator, and starts it. */
export interface Plan {
  readonly candidate: Candidate;
  readonly traits: readonly string[];
  /** Absent for a static of the crate's own. */
  readonly maker?: Way;
  /** Whether `maker` runs at compile time, so that a heap within the allocator need not fit on the stack. */
  readonly isConst: boolean;
  readonly init?: Way;
}

export const supportText = (): string =>
  readFileSync(packagePath('src/targets/native/cargo/glue/support.rs'), 'utf8');

export const staticOf = (name: string, maker: Way): string =>
  `static mut ${name}: Tested = unsafe { ${maker.code} };`;

/** What `allocator()` returns a reference to. The crate's own static is not ours to change. */
export const referenceTo = ({ global }: Candidate): string =>
  global ? "&'static Tested" : "&'static mut Tested";

/** The body of a module that exports the functions of allocfuzz.h. It needs the names of the candidate's module. */
export function glueText(plan: Plan, alignment: number): string {
  const { candidate, traits, maker, init } = plan;
  const start = [
    ...(maker?.takesHeap ? [`ALLOCATOR.get_or_make(|| ${maker.code});`] : []),
    ...(init ? ['let tested = allocator();', `allocfuzz::status(${init.code})`] : ['0']),
  ];
  const takesHeap = maker?.takesHeap || init?.takesHeap;
  const [storage, reference] = storageOf(plan);
  const firstUse = init && !takesHeap ? onFirstUse(reference, init) : [reference];
  return [
    ...traits.map((path) => `use ${path} as _;`),
    `type Tested = ${candidate.type};\n`,
    '/// The alignment that `malloc` asks for. It must be the one given to --align, which is 8 by default.',
    `const MALLOC_ALIGN: usize = ${alignment};\n`,
    ...storage,
    block(`unsafe fn allocator() -> ${referenceTo(candidate)}`, firstUse),
    ...(takesHeap
      ? ['#[no_mangle]', block('pub unsafe extern "C" fn af_init(base: usize, size: usize) -> i32', start)]
      : []),
    supportText(),
  ].join('\n');
}

const block = (head: string, lines: readonly string[]): string =>
  `${head} {\n${lines.map((line) => `    ${line}\n`).join('')}}\n`;

function storageOf({ candidate, maker, isConst }: Plan): [items: string[], reference: string] {
  if (!maker) return [[], `&super::${candidate.global?.name}`];
  if (isConst) return [[`${staticOf('ALLOCATOR', maker)}\n`], '&mut *allocfuzz::addr_of_mut!(ALLOCATOR)'];
  return [
    ['static ALLOCATOR: allocfuzz::Slot<Tested> = allocfuzz::Slot::EMPTY;\n'],
    maker.takesHeap ? 'ALLOCATOR.get()' : `ALLOCATOR.get_or_make(|| ${maker.code})`,
  ];
}

/** An allocator that obtains its own memory has no `af_init` to start it. */
function onFirstUse(reference: string, init: Way): string[] {
  return [
    'static mut IS_STARTED: bool = false;',
    'if !IS_STARTED {',
    '    IS_STARTED = true;',
    `    let tested = ${reference};`,
    `    assert!(allocfuzz::status(${init.code}) == 0, "${init.shown} failed");`,
    '}',
    reference,
  ];
}

/** Edition 2024 wants the attribute marked as unsafe, which compilers before 1.82 do not understand. */
export function forEdition(text: string, args: readonly string[]): string {
  const edition = Number(/--edition[= ](\d+)/.exec(args.join(' '))?.[1] ?? 2015);
  return edition >= 2024 ? text.replaceAll('#[no_mangle]', '#[unsafe(no_mangle)]') : text;
}

export function describePlan({ candidate: { type, global }, maker, init }: Plan): string {
  const shownType = type.replace(/\bcrate::(\w+::)*/g, '');
  const subject = global
    ? `the #[global_allocator] ${global.name}, a ${shownType}`
    : `the GlobalAlloc ${shownType}`;
  const steps = [
    ...(maker?.shown ? [`made by ${maker.shown}`] : []),
    ...(init ? [`started by ${init.shown}`] : []),
  ];
  const memory = maker?.takesHeap || init?.takesHeap ? '' : ' It is given no heap.';
  return `Testing ${[subject, ...steps].join(', ')}.${memory}`;
}

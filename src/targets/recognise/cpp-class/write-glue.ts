/** Writes a plan as plain C++, which `init --from` hands to the user for editing. */
import { includeLine } from '../glue.js';
import type { Step } from './construction.js';
import type { Use } from './operations.js';
import type { Plan } from './plan.js';

type Lines = readonly (string | false | undefined)[];

const callOf = ({ call, values }: Use | Step): string => `allocator->${call.spelling}(${values.join(', ')})`;
const present = (lines: Lines): string[] => lines.filter((line) => typeof line === 'string');
const define = (head: string, body: Lines): string =>
  ['', `${head} {`, ...present(body).map((line) => `  ${line}`), '}'].join('\n');

/** A smart pointer frees its block when it goes, and a `free` may want all of a struct back. */
function keepsResults({ free, isFreedByResult }: Plan): boolean {
  return isFreedByResult || free?.takers.block !== undefined;
}

function init({ construction: { make, init: step, isSingleton, largestHeap }, spills }: Plan): string {
  const values = [...make.values, ...(step?.values ?? [])];
  const takesHeap = values.some((value) => /\b(base|size)\b/.test(value));
  const made = isSingleton
    ? `allocfuzz::instance_of(Class::${make.call.spelling}(${make.values.join(', ')}))`
    : `::new (static_cast<void *>(&instance)) Class(${make.values.join(', ')})`;
  const reports = step?.call.result.kind === 'flag';
  const steps = [`allocator = ${made};`, step && `${reports ? 'return ' : ''}${callOf(step)};`];
  if (!takesHeap) {
    // Unlike a constructor function, this runs after the allocator's own globals have been set up.
    const body = [steps[0], step && `${callOf(step)};`, 'return true;'];
    return `${define('static const bool is_started = []', body)}();`;
  }
  return define('int af_init(void *base, size_t size)', [
    largestHeap !== undefined && `if (size > ${largestHeap}) return -1;`,
    spills && '// It also serves blocks from the system, which would lie outside the given heap.',
    spills && 'base = ::operator new(size, std::align_val_t(64));',
    'return allocfuzz::started([&] {',
    ...present([...steps, !reports && 'return true;']).map((line) => `  ${line}`),
    '});',
  ]);
}

function countLine({ element }: Plan, { takers }: Use): string | undefined {
  return takers.count && `const size_t count = size / ${element?.size} + (size % ${element?.size} != 0);`;
}

function sizeGuard({ largestRequest }: Plan, variable: string): string | false {
  return (
    largestRequest !== undefined &&
    `if (${variable} > ${BigInt(largestRequest)}u) return nullptr; // The parameter holds no more.`
  );
}

/** A status other than a bool may mean success by any value, so there a pointer that stays null is the refusal. */
function returning(plan: Plan, use: Use): Lines {
  const call = callOf(use);
  if (!use.takers.out) return [`return ${keepsResults(plan) ? 'keep' : 'allocfuzz::address_of'}(${call});`];
  return [
    'void *out = nullptr;',
    ...(use.call.result.kind === 'flag'
      ? [`return ${call} ? out : nullptr;`]
      : [`(void)${call};`, 'return out;']),
  ];
}

function allocating(plan: Plan, use: Use): Lines {
  return [
    countLine(plan, use),
    sizeGuard(plan, use.takers.count ? 'count' : 'size'),
    use.takers.count && plan.hasMaxSize && 'if (count > allocator->max_size()) return nullptr;',
    ...returning(plan, use),
  ];
}

function keeping({ allocate }: Plan): string {
  const variables = 'size_t size = 0, size_t count = 0, size_t align = 0';
  return [
    `static auto result_of(${variables}) -> decltype(${callOf(allocate)});`,
    'using Result = std::remove_cvref_t<decltype(result_of())>;',
    'static std::map<void *, Result> results;',
    define('static void *keep(Result result)', [
      'void *ptr = allocfuzz::address_of(result);',
      'if (ptr) results.insert_or_assign(ptr, std::move(result));',
      'return ptr;',
    ]),
  ].join('\n');
}

function freeing(plan: Plan): string | undefined {
  const { free, alignments, usualAlignment, declaredAlignment = usualAlignment } = plan;
  const keeps = keepsResults(plan);
  if (!free && !plan.isFreedByResult) return undefined;
  const choosesAlignment = free?.takers.align && alignments;
  return define(`void af_free_sized(void *ptr, size_t size, size_t${choosesAlignment ? ' align' : ''})`, [
    free?.takers.align && !choosesAlignment && `const size_t align = ${usualAlignment};`,
    choosesAlignment &&
      declaredAlignment !== usualAlignment &&
      `if (align == ${declaredAlignment}) align = ${usualAlignment}; // As af_malloc asked.`,
    free && countLine(plan, free),
    free?.takers.block && 'auto &block = allocfuzz::unwrapped(results.at(ptr));',
    free && `${callOf(free)};`,
    keeps && 'results.erase(ptr);',
  ]);
}

function marking([giver, taker]: readonly [string, string]): string {
  return [
    define('size_t af_mark()', [`return marks.keep(allocator->${giver}());`]),
    define('void af_release(size_t mark)', [
      'auto marker = marks.take(mark);',
      `allocator->${taker}(marker);`,
    ]),
  ].join('\n');
}

export function writeGlue(plan: Plan, includes: readonly string[]): string {
  const { allocate, allocateAligned, alignments, reallocate, reset, markers, construction } = plan;
  const keeps = keepsResults(plan);
  const start = init(plan);
  return present([
    `// Presents ${plan.type} to allocfuzz. allocfuzz.h describes these functions.`,
    '#include <allocfuzz.hpp>',
    start.includes('std::bit_floor') && '#include <bit>',
    keeps && '#include <map>',
    '',
    ...includes.map(includeLine),
    '',
    '// The namespace keeps these names apart from those of the allocator.',
    'namespace allocfuzz_glue {',
    'extern "C" {',
    '',
    `using Class = ${plan.type};`,
    !construction.isSingleton && 'static allocfuzz::Storage<Class> instance;',
    'static Class *allocator;',
    markers && `static allocfuzz::Marks<std::remove_cvref_t<decltype(allocator->${markers[0]}())>> marks;`,
    keeps && keeping(plan),
    start,
    define('void *af_malloc(size_t size)', [
      allocate.takers.align && `const size_t align = ${plan.usualAlignment};`,
      ...allocating(plan, allocate),
    ]),
    allocateAligned &&
      alignments &&
      define('void *af_aligned_alloc(size_t align, size_t size)', [
        alignments.least !== undefined && `if (align < ${alignments.least}) return nullptr;`,
        alignments.most !== undefined && `if (align > ${alignments.most}) return nullptr;`,
        ...allocating(plan, allocateAligned),
      ]),
    freeing(plan),
    reallocate &&
      define('void *af_realloc_sized(void *ptr, size_t size, size_t old_size, size_t)', [
        sizeGuard(plan, 'size'),
        `return ${callOf(reallocate)};`,
      ]),
    reset &&
      define('void af_reset()', [
        keeps && 'results.clear();',
        markers && 'marks.clear();',
        `${callOf(reset)};`,
      ]),
    markers && marking(markers),
    '',
    '}',
    '}',
    '',
  ]).join('\n');
}

import type { CFunction } from '../outline.js';
import type { Call, Role } from './calls.js';
import { blanksOf, type Interface } from './interface.js';
import { isInteger, isRawPointer, resolveType } from './types.js';

/** What a function that takes an alignment is given for a plain request: that of `max_align_t`. */
const USUAL_ALIGNMENT = '16';

const VALUES: Record<Role, string> = {
  heap: 'af_heap',
  heapOut: '&af_heap',
  made: 'made',
  ptr: 'ptr',
  ptrAddress: '&ptr',
  base: 'base',
  end: '((char *)base + size)',
  size: 'size',
  heapSize: 'size',
  oldSize: 'old_size',
  count: 'count',
  align: USUAL_ALIGNMENT,
  file: '__FILE__',
  line: '__LINE__',
  zero: '0',
  blank: '0',
};

const FITS = `/* A number that a parameter's type cannot hold is refused, as no caller could pass it. */
#define AF_FITS(type, n) ((type)(n) >= 0 && (size_t)(type)(n) == (n))`;

const pointerTo = (type: string): string => type.replace(/&$/, '*');
const declare = (type: string, name: string): string =>
  `${type.replace(/\*+$/, ' $&')}${type.endsWith('*') ? '' : ' '}${name}`;

/** Every call that the glue makes, each once. */
export function callsOf({ setUp, calls }: Interface): Call[] {
  return [...new Set([...setUp.calls, ...Object.values(calls)])].filter((call) => call !== undefined);
}

/** A call as a report shows it, such as `pool_alloc(heap, size)`. */
export function describeCall({ callee, roles }: Call): string {
  const words: Partial<Record<Role, string>> = {
    heap: 'heap',
    heapOut: '&heap',
    end: 'end',
    file: 'file',
    line: 'line',
    align: 'align',
    blank: '?',
  };
  return `${callee.namespace}${callee.name}(${roles.map((role) => words[role] ?? VALUES[role]).join(', ')})`;
}

function expression({ callee, roles }: Call, align = USUAL_ALIGNMENT): string {
  const values = callee.parameters.map(({ type, name }, at) => {
    const role = roles[at];
    if (role === 'blank') return `/* ${name || type.replaceAll('*', '')} */ 0`;
    if (role === 'heap') return type.endsWith('&') ? '*af_heap' : 'af_heap';
    const value = role === 'align' ? align : VALUES[role];
    const needsCast = ['ptr', 'ptrAddress', 'base', 'end', 'file', 'zero'].includes(role) && type !== 'void*';
    return needsCast ? `(${declare(type, '').trim()})${value}` : value;
  });
  return `${callee.namespace}${callee.name}(${values.join(', ')})`;
}

/** Statements that return `refusal` if a number would be cut short on its way in. */
function guards(
  { callee, roles }: Call,
  refusal: string,
  checked: readonly Role[] = ['size', 'heapSize', 'count'],
): string[] {
  return callee.parameters.flatMap(({ type }, at) =>
    checked.includes(roles[at]) && !/^(std::)?size_t$/.test(type)
      ? `if (!AF_FITS(${type}, ${roles[at] === 'align' ? 'align' : VALUES[roles[at]]})) return ${refusal};`
      : [],
  );
}

function define(signature: string, statements: readonly string[]): string {
  if (statements.length === 1) return `${signature} { ${statements[0]} }`;
  return `${signature} {\n${statements.map((statement) => `  ${statement}\n`).join('')}}`;
}

/** An integer result may mean success by 0 or by 1. Only a negative one, or a constant's name, leaves no doubt. */
function failureOf({ returns, body = '' }: CFunction, call: string, shape: Interface): string | undefined {
  const type = resolveType(returns, shape.scope.typedefs);
  if (/^_?bool$/i.test(type.base) && type.depth === 0) return `!${call}`;
  if (!isInteger(type)) return undefined;
  const success = /\breturn\s*\(?([A-Z_\d]*(?:_OK|SUCCESS)|OK)\b/.exec(body)?.[1];
  return success ? `${call} != ${success}` : `${call} < 0`;
}

/** The variable for the heap object, if there is one, and the statements that start the allocator. */
function startOf(shape: Interface, refusal: string): { variables: string[]; statements: string[] } {
  const { heap, typedefs } = shape.scope;
  const { callee, roles } = shape.calls.malloc;
  let isMade = false;
  const statements = shape.setUp.calls.flatMap((call, at) => {
    const result = resolveType(call.callee.returns, typedefs);
    const makesHeap = heap && !isMade && !call.roles.includes('heap') && result.base === heap.base;
    const text = expression(call);
    const checks = guards(call, refusal);
    if (shape.setUp.calls[at + 1]?.roles.includes('made'))
      return [
        ...checks,
        `${declare(call.callee.returns, 'made')} = ${text};`,
        `if (!made) return ${refusal};`,
      ];
    if (makesHeap && result.depth === heap.depth) {
      isMade = true;
      return [...checks, `af_heap = ${text};`, `if (!af_heap) return ${refusal};`];
    }
    if (makesHeap && result.isRecord) return [...checks, `*af_heap = ${text};`];
    // An allocator whose heap object is a raw pointer, and is not made by anything, knows its heap by the base.
    const isBase =
      heap && !isMade && isRawPointer(heap) && call.roles.includes('base') && !call.roles.includes('heapOut');
    isMade ||= call.roles.includes('heapOut');
    const failure = failureOf(call.callee, text, shape);
    return [
      ...checks,
      ...(isBase ? [`af_heap = (__typeof__(af_heap))base;`] : []),
      failure ? `if (${failure}) return ${refusal};` : `${text};`,
    ];
  });
  if (!heap) return { variables: [], statements };
  const type = pointerTo(callee.parameters[roles.indexOf('heap')].type);
  if (isMade || isRawPointer(heap)) return { variables: [`static ${declare(type, 'af_heap')};`], statements };
  const object = type.endsWith('*') ? type.slice(0, -1) : `__typeof__(*(${type})0)`;
  return {
    variables: [`static ${object} af_heap_object;\nstatic ${declare(type, 'af_heap')} = &af_heap_object;`],
    statements,
  };
}

function starter(shape: Interface, isCpp: boolean): string[] {
  const { variables, statements } = startOf(shape, '-1');
  if (statements.length === 0) return variables;
  const body = [...statements, 'return 0;'];
  if (shape.setUp.calls.some(({ roles }) => roles.includes('base') || roles.includes('heapSize')))
    return [...variables, define('int af_init(void *base, size_t size)', body)];
  // In C++, a constructor function might run before those of the allocator's own globals.
  const atStart = isCpp
    ? 'static int af_started = af_start();'
    : '__attribute__((constructor)) static void af_at_start(void) { af_start(); }';
  return [
    ...variables,
    `/* It takes no heap, so it is started with the program, which is once for each case. */\n${define('static int af_start(void)', body)}\n${atStart}`,
  ];
}

/** The functions of allocfuzz.h, written in terms of the allocator's own. */
export function adapters(shape: Interface, isCpp: boolean): string {
  const { malloc, free, realloc, calloc, alignedAlloc, usableSize, reset } = shape.calls;
  const request = (signature: string, call: Call): string =>
    define(`void *${signature}`, [...guards(call, 'NULL'), `return ${expression(call)};`]);
  const blanks = blanksOf(shape).map((blank) => `#error "Decide ${blank}, then delete this line."`);
  const functions = [
    ...starter(shape, isCpp),
    request('af_malloc(size_t size)', malloc),
    free &&
      define(
        free.roles.includes('size')
          ? 'void af_free_sized(void *ptr, size_t size, size_t align)'
          : 'void af_free(void *ptr)',
        [`${expression(free)};`],
      ),
    realloc &&
      request(
        realloc.roles.includes('oldSize')
          ? 'af_realloc_sized(void *ptr, size_t size, size_t old_size, size_t align)'
          : 'af_realloc(void *ptr, size_t size)',
        realloc,
      ),
    calloc && request('af_calloc(size_t count, size_t size)', calloc),
    alignedAlloc &&
      define('void *af_aligned_alloc(size_t align, size_t size)', [
        ...guards(alignedAlloc, 'NULL', ['size', 'align']),
        `return ${expression(alignedAlloc, 'align')};`,
      ]),
    usableSize && define('size_t af_usable_size(void *ptr)', [`return ${expression(usableSize)};`]),
    reset && define('void af_reset(void)', [`${expression(reset)};`]),
  ]
    .filter(Boolean)
    .join('\n\n');
  return [blanks.join('\n'), functions.includes('AF_FITS') && FITS, functions].filter(Boolean).join('\n\n');
}

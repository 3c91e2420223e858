import type { Op, Size } from '../../model/operation.js';
import type { OPTIONAL_METHODS } from '../../model/subject.js';
import type { ExportInput } from './export-input.js';

export type Method = 'malloc' | (typeof OPTIONAL_METHODS)[number];

/** A top-level definition of a reproducer, in both languages. It is written only if another part uses it. */
export interface Part {
  /** What it defines, as TypeScript spells it. In C the name is in snake case. */
  readonly name: string;
  /** The C headers that it needs, beyond those that every program has. */
  readonly headers?: readonly string[];
  c(w: Writer): string;
  ts(w: Writer): string;
}

/** Text, a number, a function, or an expression in the reproducer's language. */
export type Argument = string | Size | Part | { readonly code: string };

/** A statement that calls a part. */
export type Step = readonly [part: Part, ...args: Argument[]];

/** The places in a reproducer where a check can be made. */
export type Moment =
  /** In `main`, in this order. */
  | 'beforeStart'
  | 'beforeCalls'
  | 'afterCalls'
  | 'afterFrees'
  /** On the fresh heap, and after calls. */
  | 'inspection'
  /** A request gave `block`; then its usable size is known as well. */
  | 'served'
  | 'sized'
  /** `block` comes from calloc, or from the realloc of `old`, and is not yet painted. */
  | 'cleared'
  | 'copied'
  /** A request for `size` bytes at `align` was refused. */
  | 'refused'
  /** `block` is about to be freed or reallocated. */
  | 'ending'
  /** `block` has just been freed. */
  | 'freed'
  /** The allocator moved `block`, which has been through 'served' and 'sized' again. */
  | 'moved'
  /** It told of a move `from` where no live block starts `to` another address. */
  | 'strayMove'
  /** The heap may be about to change shape; then it did. */
  | 'reshaping'
  | 'reshaped'
  /** Bytes that were heap are guard bytes now. */
  | 'takenBack';

export type Checks = Partial<Record<Moment, readonly Step[]>>;

/** What is settled about a reproducer before it is written. */
export interface Plan extends ExportInput {
  /** The case's operations that can apply to the target. */
  readonly ops: readonly Op[];
  readonly checks: readonly Checks[];
  /** The allocator may tell of blocks that it moved. */
  readonly mayMove: boolean;
  has(method: Method): boolean;
}

/** Collects the parts of one program, each after those that it uses. */
export abstract class Writer {
  private readonly written = new Map<Part, string>();

  constructor(
    readonly language: 'c' | 'ts',
    readonly plan: Plan,
  ) {}

  /** An expression that calls the target. `args` are those of the method in the contract. */
  abstract call(method: Method, ...args: string[]): string;

  /** The part that makes a fresh allocator, and gives whether it accepts the heap. */
  abstract readonly open: Part;

  /** The part that says whether `size` bytes at `ptr` are the allocator's to hand out. */
  abstract readonly holds: Part;

  /** A statement that a thread runs first or last, if the target has one. */
  threadCall(_when: 'start' | 'end'): string {
    return '';
  }

  protected abstract literal(value: string | Size): string;

  get definitions(): string[] {
    return [...this.written.values()];
  }

  get headers(): string[] {
    return [...this.written.keys()].flatMap((part) => part.headers ?? []);
  }

  /** Whichever is in the program's language. */
  either(c: string, ts: string): string {
    return this.language === 'c' ? c : ts;
  }

  /** The start of a statement that declares a local variable. A `pointer` is what a request gave. */
  let(type: 'size' | 'flag' | 'block' | 'pointer', name: string): string {
    const inC = { size: 'size_t ', flag: 'bool ', block: 'struct block *', pointer: 'void *' };
    return this.either(inC[type], 'let ') + name;
  }

  /** An address as a number. */
  integer(address: string): string {
    return this.either('(uintptr_t)', '') + address;
  }

  /** The byte at an address, to read or assign. */
  byte(address: string): string {
    return this.either(`*(${address})`, `new Uint8Array(memory.buffer)[${address}]`);
  }

  get liveCount(): string {
    return this.either('live.count', 'live.blocks.length');
  }

  /** An expression for a field of `block`, which in C is a pointer. */
  field(name: string, block = 'block'): string {
    return `${block}${this.either(`->${snakeCase(name)}`, `.${name}`)}`;
  }

  /** A statement that fails. `format` is for printf; an address goes with %p. */
  fail(kind: string | { code: string }, format: string, ...values: string[]): string {
    const named = typeof kind === 'string' ? this.either(`"${kind}"`, `'${kind}'`) : kind.code;
    if (this.language === 'ts')
      return `fail(${named}, '${format.replace(/%(zu|p)/g, '%s')}', ${values.join(', ')});`;
    const conversions = format.match(/%./g) ?? [];
    const cast = values.map((value, at) => (conversions[at] === '%p' ? `(void *)${value}` : value));
    return `fail(${named}, "${format}", ${cast.join(', ')});`;
  }

  /** The head of a loop that gives each live block as `block`. */
  get eachBlock(): string {
    return this.either(
      'for (struct block *block = live.blocks; block < live.blocks + live.count; block++)',
      'for (const block of live.blocks)',
    );
  }

  /** Includes the part in the program, and gives its name. */
  use(part: Part): string {
    this.include(part);
    return this.language === 'c' ? snakeCase(part.name) : part.name;
  }

  include(part: Part): void {
    if (!this.written.has(part)) this.written.set(part, part[this.language](this));
  }

  statements(steps: readonly Step[]): string {
    const spell = (argument: Argument): string => {
      if (typeof argument !== 'object') return this.literal(argument);
      return 'code' in argument ? argument.code : this.use(argument);
    };
    return steps.map(([part, ...args]) => `${this.use(part)}(${args.map(spell).join(', ')});`).join('\n');
  }

  /** The statements of the checks that are due at this moment; often none. */
  at(moment: Moment): string {
    return this.statements(this.plan.checks.flatMap((checks) => checks[moment] ?? []));
  }
}

const TYPES = {
  text: ['const char *', 'string'],
  size: ['size_t ', 'number'],
  address: ['unsigned char *', 'number'],
  block: ['struct block *', 'Block'],
  flag: ['size_t ', 'boolean'],
  nothing: ['void ', 'void'],
} as const;

type Type = keyof typeof TYPES;
export type Parameters = Record<string, Type>;

/** A number that starts at 0. */
export function variable(name: string, remark = ''): Part {
  const comment = remark && ` // ${remark}`;
  return {
    name,
    c: () => `static size_t ${snakeCase(name)};${comment}`,
    ts: () => `let ${name} = 0;${comment}`,
  };
}

/** A function whose statements read the same in both languages but for what `w` spells. */
export function procedure(
  name: string,
  parameters: Parameters,
  body: (w: Writer) => string,
  result: Type = 'nothing',
): Part {
  const entries = Object.entries(parameters);
  const inC = entries.map(([each, type]) => TYPES[type][0] + each).join(', ') || 'void';
  const inTypeScript = entries.map(([each, type]) => `${each}: ${TYPES[type][1]}`).join(', ');
  const write = (w: Writer): string => code`
    ${w.either(`static ${TYPES[result][0]}${snakeCase(name)}(${inC})`, `function ${name}(${inTypeScript}): ${TYPES[result][1]}`)} {
      ${body(w)}
    }`;
  return { name, c: write, ts: write };
}

export function snakeCase(name: string): string {
  return name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
}

/** Stands for an empty value until the lines are known. No literal holds it unescaped. */
const NOTHING = '\0';

/**
 * A template for source code. It drops the common indentation, and any line that false or empty values leave blank,
 * so `${condition && text}` is an optional line.
 * A value of several lines is indented like the line that it starts on. Backslashes stay as they are.
 */
export function code({ raw }: TemplateStringsArray, ...values: (string | number | false)[]): string {
  const margin = /^\n( *)/.exec(raw[0])?.[1] ?? '';
  const pieces = raw.map((piece) => piece.replaceAll(`\n${margin}`, '\n'));
  const text = values.reduce<string>((before, value, index) => {
    const indentation = /^ */.exec(before.slice(before.lastIndexOf('\n') + 1))?.[0];
    const shown = value === false || value === '' ? NOTHING : String(value);
    return before + shown.replaceAll('\n', `\n${indentation}`) + pieces[index + 1];
  }, pieces[0]);
  return text
    .split('\n')
    .filter((line) => line.trim() !== NOTHING)
    .join('\n')
    .replaceAll(NOTHING, '')
    .trim();
}

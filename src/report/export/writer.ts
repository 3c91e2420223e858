import type { Op, Size } from '../../model/operation.js';
import type { OpKind } from '../../model/operations.js';
import type { OPTIONAL_METHODS } from '../../model/subject.js';
import type { Code, Part } from './code.js';
import type { ExportInput } from './export-input.js';

export type Method = 'malloc' | (typeof OPTIONAL_METHODS)[number];

/** Whether the method gives a block, or else refuses. */
export function isRequest(method: Method): boolean {
  return ['malloc', 'calloc', 'realloc', 'alignedAlloc'].includes(method);
}

/** The places in a reproducer where a check can be made. Where one concerns a block, that is `live[i]`. */
export type Moment =
  /** In `main`, in this order. */
  | 'beforeStart'
  | 'beforeCalls'
  | 'afterCalls'
  | 'afterFrees'
  /** On the fresh heap, and after calls. */
  | 'inspection'
  /** A request gave the block; then its usable size is known as well. */
  | 'served'
  | 'sized'
  /** The block comes from calloc, or from the realloc of `old`, and is not yet painted. */
  | 'cleared'
  | 'copied'
  /** A request for `size` bytes at `align` was refused. */
  | 'refused'
  /** The block is about to be freed or reallocated. */
  | 'ending'
  /** The block has just been freed. */
  | 'freed'
  /** The allocator moved the block, which has been through 'served' and 'sized' again. */
  | 'moved'
  /** It told of a move `from` where no live block starts `to` another address. */
  | 'strayMove'
  /** The heap may be about to change shape; then it did. */
  | 'reshaping'
  | 'reshaped'
  /** Bytes that were heap are guard bytes now. */
  | 'takenBack';

/** Statements, by when they are due. */
export type Checks = Partial<Record<Moment, Code>>;

/** What is settled about a reproducer before it is written. */
export interface Plan extends ExportInput {
  /** The case's operations that can apply to the target. */
  readonly ops: readonly Op[];
  readonly checks: readonly Checks[];
  /** The allocator may tell of blocks that it moved. */
  readonly mayMove: boolean;
  readonly isLifo: boolean;
  /** The allocator is given its heap. */
  readonly isGiven: boolean;
  /** The heap may come to be anything but one stretch that only grows. */
  readonly changesRegions: boolean;
  readonly expectsHang: boolean;
  readonly refusesByAborting: boolean;
  has(method: Method): boolean;
  makes(kind: OpKind): boolean;
}

/** Turns code into the text of one program, and collects the parts that it names, each after those that it uses. */
export abstract class Writer {
  private readonly written = new Map<Part, string>();
  abstract readonly open: Part;
  /** The part that says whether `size` bytes at `ptr` lie in memory that the allocator obtained itself. */
  abstract readonly owns: Part;

  constructor(
    private readonly language: 'c' | 'ts',
    readonly plan: Plan,
  ) {}

  abstract call(method: Method, args: readonly string[]): Code;

  /** Safe for any text. */
  abstract literal(value: string | Size): string;

  /** A statement that a thread runs first or last, if the target has one. */
  threadCall(_when: 'start' | 'end'): string {
    return '';
  }

  get definitions(): string[] {
    return [...this.written.values()];
  }

  get headers(): string[] {
    return [...this.written.keys()].flatMap((part) => part.headers ?? []);
  }

  include(part: Part): void {
    if (!this.written.has(part)) this.written.set(part, this.text(part.definition));
  }

  text(code: Code): string {
    if (code === undefined || code === false) return '';
    if (typeof code === 'string') return code;
    if (typeof code === 'function') return this.text(code(this.plan, this));
    if (typeof code !== 'object') return this.literal(code);
    if ('c' in code) return this.text(code[this.language]);
    if ('name' in code) {
      this.include(code);
      return code.name;
    }
    const lines = code.map((line) => this.text(line));
    return lines.filter(Boolean).join('\n');
  }
}

// Source code for a reproducer, whose text is settled only once its plan and its language are known.
import type { Size } from '../../model/operation.js';
import type { Method, Moment, Plan, Writer } from './writer.js';

/** A string is the same in both languages. False and undefined are no code, and an array is lines. */
export type Code =
  | string
  | Size
  | false
  | undefined
  | { readonly c: Code; readonly ts: Code }
  | Part
  | readonly Code[]
  | ((plan: Plan, w: Writer) => Code);

/** A top-level definition. In other code it stands for its name, and a program has only the parts that it names. */
export interface Part {
  readonly name: string;
  readonly definition: Code;
  /** The C headers that it needs, beyond those that every program has. */
  readonly headers?: readonly string[];
}

export function part(name: string, definition: Code, ...headers: string[]): Part {
  return { name, definition, headers };
}

/** Stands for an empty value until the lines are known. No literal holds it unescaped. */
const NOTHING = '\0';

/**
 * A template. It drops the common indentation, and any line that an empty value leaves blank, so
 * `${condition && text}` is an optional line.
 * A value of several lines is indented like the line that it starts on. Backslashes stay as they are.
 */
export function code({ raw }: TemplateStringsArray, ...values: Code[]): Code {
  const margin = /^\n( *)/.exec(raw[0])?.[1] ?? '';
  const pieces = raw.map((piece) => piece.replaceAll(`\n${margin}`, '\n'));
  return (_, w) => {
    const text = values.reduce<string>((before, value, index) => {
      const indentation = /^ */.exec(before.slice(before.lastIndexOf('\n') + 1))?.[0];
      return before + (w.text(value) || NOTHING).replaceAll('\n', `\n${indentation}`) + pieces[index + 1];
    }, pieces[0]);
    const lines = text.split('\n').filter((line) => line.trim() !== NOTHING);
    return lines.join('\n').replaceAll(NOTHING, '').replace(/^\n/, '');
  };
}

export function joined(items: readonly Code[], separator = ', '): Code {
  return (_, w) => items.map((item) => w.text(item)).join(separator);
}

/** An expression that calls the allocator. `args` are those of the method in the contract. A refusal is 0. */
export function call(method: Method, ...args: string[]): Code {
  return (_, w) => w.call(method, args);
}

/** A statement that calls a part. */
export function step(callee: Part, ...args: Code[]): Code {
  return code`${callee}(${joined(args)});`;
}

/** The statements of the checks that are due at this moment; often none. */
export function at(moment: Moment): Code {
  return ({ checks }) => checks.map((each) => each[moment]);
}

/** `dependent`, but only if some check is due at this moment. */
export function ifChecked(moment: Moment, dependent: Code): Code {
  return (_, w) => w.text(at(moment)) && dependent;
}

/** The part that makes a fresh allocator, and gives whether it accepts the heap. */
export const openAllocator: Code = (_, w) => w.open;

import { readSource } from '../sources.js';

/** A function's type as the source spells it. Symbols do not tell whether `mm_init` returns int or bool. */
export interface Prototype {
  readonly returns: string;
  readonly parameters: readonly string[];
}

export function withoutComments(source: string): string {
  return source.replace(
    /"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)'|(\/\*[\s\S]*?\*\/|\/\/.*)/g,
    (text, comment) => (comment ? ' ' : text),
  );
}

/** The text of these files, without comments. */
export function codeOf(files: readonly string[]): string {
  return files.map((file) => withoutComments(readSource(file).toString())).join('\n');
}

/** Finds the first declaration or definition of `name` in C code without comments. */
export function prototypeOf(name: string, code: string): Prototype | undefined {
  const type = String.raw`\b(?!return\b|else\b|do\b)(\w+(?:\s*\*+\s*|\s+))`;
  const pattern = `${type}${name.replace(/\W/g, '\\$&')}\\s*\\(([^()]*)\\)\\s*(?:noexcept\\s*)?[;{]`;
  const match = code.includes(name) ? new RegExp(pattern).exec(code) : null;
  if (!match) return undefined;
  const parameters = match[2].split(',').map((parameter) => parameter.trim().replace(/\s+/g, ' '));
  return {
    returns: match[1].replace(/\s/g, '').replace('_Bool', 'bool'),
    parameters: parameters.filter((parameter) => parameter !== '' && parameter !== 'void'),
  };
}

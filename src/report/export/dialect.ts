// What C and TypeScript spell differently: declarations, and the way to memory. Statements and expressions are the
// same text in both, because addresses are plain numbers and a struct is reached through its list, not a pointer.
import { type Code, code, joined, type Part, part } from './code.js';

export const onlyInC = (c: Code): Code => ({ c, ts: '' });
export const onlyInTypeScript = (ts: Code): Code => ({ c: '', ts });

/** Starts the declaration of a local variable, whose type TypeScript infers. */
export const local = (type: Code): Code => ({ c: type, ts: 'let' });
export const LET = local('size_t');

export const SIZE_MAX: Code = { c: 'SIZE_MAX', ts: 'Infinity' };
export const floor = (value: string): Code => ({ c: value, ts: `Math.floor(${value})` });
export const sameText = (a: string, b: string): Code => ({ c: `!strcmp(${a}, ${b})`, ts: `${a} == ${b}` });
export const copyOf = (struct: string): Code => ({ c: struct, ts: `{ ...${struct} }` });

/** Declares `bytes`, the memory from `start` on. */
export const bytesAt = (start: Code, length: string): Code => ({
  c: code`unsigned char *bytes = (unsigned char *)(${start});`,
  ts: code`const bytes = new Uint8Array(memory.buffer, ${start}, ${length});`,
});

export const setBytes = (start: string, byte: string, length: string): Code => ({
  c: `memset((void *)${start}, ${byte}, ${length});`,
  ts: `new Uint8Array(memory.buffer, ${start}, ${length}).fill(${byte});`,
});

export function constants(values: Record<string, Code>): Code {
  const define = ([name, value]: [string, Code]): Code => ({
    c: code`#define ${name} ${value}`,
    ts: code`const ${name} = ${value};`,
  });
  return Object.entries(values).map(define);
}

/** A number that starts at 0. */
export function variable(name: string, remark: string): Part {
  return part(name, code`${onlyInC('static ')}${LET} ${name} = 0; // ${remark}`);
}

/** Numbers that belong together, and start at 0. */
export function record(name: string, fields: string[], remark: string): Part {
  const c = `static struct { size_t ${fields.join(', ')}; } ${name};`;
  const ts = `const ${name} = { ${fields.map((field) => `${field}: 0`).join(', ')} };`;
  return part(name, [`// ${remark}`, { c, ts }]);
}

/** A parameter or a field. A bare name is a number's. */
export type Slot = string | { readonly name: string; readonly type: Code };

export const text = (name: string): Slot => ({ name, type: { c: 'const char*', ts: 'string' } });

function declaration(slot: Slot): Code {
  const { name, type } =
    typeof slot === 'string' ? { name: slot, type: { c: 'size_t', ts: 'number' } } : slot;
  return { c: code`${type} ${name}`, ts: code`${name}: ${type}` };
}

export interface Struct extends Part {
  /** A value, from an expression for each field in order. */
  of(...values: Code[]): Code;
}

export function struct(name: string, ...fields: Slot[]): Struct {
  const body = code`{ ${joined(fields.map(declaration), '; ')}; }`;
  const names = fields.map((field) => (typeof field === 'string' ? field : field.name));
  const named = (value: Code, at: number): Code =>
    value === names[at] ? value : code`${names[at]}: ${value}`;
  return {
    ...part(name, { c: code`typedef struct ${body} ${name};`, ts: code`type ${name} = ${body};` }),
    of: (...values) => ({
      c: code`(${name}){${joined(values)}}`,
      ts: code`{ ${joined(values.map(named))} }`,
    }),
  };
}

/** An array such as `live`, with `liveCount` items in use. */
export function list(name: string, item: Struct, capacity: Code, remark: string): Part {
  const c = code`static ${item} ${name}[${capacity}];`;
  const ts = code`const ${name}: ${item}[] = [];`;
  return part(name, [`// ${remark}`, { c, ts }, code`${onlyInC('static ')}${LET} ${name}Count = 0;`]);
}

/** The head of a loop over a list. */
export function each(items: Part, index = 'i'): Code {
  return code`for (${LET} ${index} = 0; ${index} < ${items}Count; ${index}++)`;
}

export function push(items: Part, item: Code): Code {
  return code`${items}[${items}Count++] = ${item};`;
}

type Body = (pieces: TemplateStringsArray, ...values: Code[]) => Part;

function returning(type: string): (name: string, ...parameters: Slot[]) => Body {
  return (name, ...parameters) => {
    const declared = joined(parameters.map(declaration));
    const c = code`static ${type} ${name}(${parameters.length > 0 ? declared : 'void'})`;
    const ts = code`function ${name}(${declared})`;
    return (pieces, ...values) => {
      const definition = code`
        ${{ c, ts }} {
          ${code(pieces, ...values)}
        }`;
      return part(name, definition);
    };
  };
}

/** Templates for the bodies of functions that give nothing, a number, or a truth value. */
export const procedure = returning('void');
export const calculation = returning('size_t');
export const predicate = returning('bool');

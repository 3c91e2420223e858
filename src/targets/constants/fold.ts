interface Operator {
  readonly precedence: number;
  apply(left: number, right: number): number;
}

const OPERATORS = new Map<string, Operator>([
  ['<<', { precedence: 1, apply: (left, right) => left * 2 ** right }],
  ['>>', { precedence: 1, apply: (left, right) => Math.floor(left / 2 ** right) }],
  ['+', { precedence: 2, apply: (left, right) => left + right }],
  ['-', { precedence: 2, apply: (left, right) => left - right }],
  ['*', { precedence: 3, apply: (left, right) => left * right }],
  ['/', { precedence: 3, apply: (left, right) => Math.floor(left / right) }],
  ['**', { precedence: 4, apply: (left, right) => left ** right }],
]);

const LITERAL = /^(0x[\da-f]+|0b[01]+|0o[0-7]+|\d+(?:\.\d+)?(?:e\d+)?)(?:[ulz]{0,3}|n|[ui](?:\d+|size))$/i;
const INTEGER_TYPE = /^(?:unsigned|int|long|\w+_t)$/;
const CONSTANT_NAME = /^(?:[A-Z][A-Z\d_]*|k[A-Z]\w*)$/;
const MAX_NESTING = 32;

/** The value of every constant expression among the tokens, and of each part of it, in order. */
export function foldConstants(tokens: readonly string[], named = new Map<string, number>()): number[] {
  const values: number[] = [];
  let position = 0;

  function operand(depth: number): number | undefined {
    const token = tokens[position] ?? '';
    if (token !== '(') {
      const value = named.get(token) ?? literalValue(token);
      if (value === undefined) return undefined;
      position++;
      values.push(value);
      return value;
    }
    if (depth > MAX_NESTING) return undefined;
    const afterCast = endOfCast(tokens, position);
    position = afterCast ?? position + 1;
    if (afterCast !== undefined) return operand(depth + 1);
    const value = expression(1, depth + 1);
    return tokens[position++] === ')' ? value : undefined;
  }

  function expression(minPrecedence: number, depth: number): number | undefined {
    let left = operand(depth);
    while (left !== undefined) {
      const operatorAt = position;
      const operator = OPERATORS.get(tokens[operatorAt]);
      if (!operator || operator.precedence < minPrecedence) break;
      position++;
      const right = expression(operator.precedence + 1, depth);
      if (right === undefined) {
        position = operatorAt;
        break;
      }
      left = operator.apply(left, right);
      values.push(left);
    }
    return left;
  }

  while (position < tokens.length) {
    const start = position;
    const value = expression(1, 0);
    const name = value === undefined ? undefined : nameDefinedBefore(tokens, start);
    if (value === undefined) position = start + 1;
    else if (name) named.set(name, value);
  }
  return values;
}

function literalValue(token: string): number | undefined {
  if (!/^\d/.test(token)) return undefined;
  const digits = LITERAL.exec(token.replace(/[_']/g, ''))?.[1];
  if (digits === undefined) return undefined;
  return /^0[0-7]+$/.test(digits) ? Number.parseInt(digits, 8) : Number(digits);
}

/** Where a C cast such as `(unsigned long)` ends, if one starts at `open`. */
function endOfCast(tokens: readonly string[], open: number): number | undefined {
  let close = open + 1;
  while (INTEGER_TYPE.test(tokens[close] ?? '')) close++;
  return close > open + 1 && tokens[close] === ')' ? close + 1 : undefined;
}

/** The name in `#define NAME`, `NAME =` or `NAME: type =`, if that is what precedes `start`. */
function nameDefinedBefore(tokens: readonly string[], start: number): string | undefined {
  if (tokens[start - 2] === 'define') return tokens[start - 1];
  if (tokens[start - 1] !== '=') return undefined;
  const nameAt = tokens[start - 3] === ':' ? start - 4 : start - 2;
  const name = tokens[nameAt] ?? '';
  return tokens[nameAt - 1] === 'const' || CONSTANT_NAME.test(name) ? name : undefined;
}

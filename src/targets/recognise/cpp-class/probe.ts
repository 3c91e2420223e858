/** Asks the compiler about all candidates at once, through include/allocfuzz/probe.hpp. */
import { includeLine } from '../glue.js';
import type { Toolchain, Trial } from '../recognised.js';
import { type Candidate, isTypeParameter, OBJECT, USUAL_ALIGNMENT } from './candidates.js';
import { hasJob, meaningOf, rankFor } from './names.js';
import type { Member, Parameter } from './outline.js';

/** In the order of `enum Kind`, which starts at FIRST_KIND. Below that, the number is an integer's value bits. */
const KINDS = [
  ...[
    'integer',
    'flag',
    'alignValue',
    'choice',
    'voidPointer',
    'text',
    'bytePointer',
    'resource',
    'pointerAddress',
    'typedPointer',
  ],
  ...['span', 'object', 'nothing', 'itself', 'owner'],
] as const;
const FIRST_KIND = 100;

export interface Type {
  readonly kind: (typeof KINDS)[number] | 'unknown';
  /** For an integer: it holds values up to 2^bits - 1. */
  readonly bits?: number;
}

export type TypedParameter = Parameter & Type;

/** A call that compiles. */
export interface Call {
  readonly name: string;
  /** The name with any template arguments. */
  readonly spelling: string;
  /** Without the trailing ones that have defaults and types that we cannot make. */
  readonly parameters: readonly TypedParameter[];
  readonly result: Type;
  /** What the pointer in the result points to, if there is one. Void counts as a byte. */
  readonly pointee?: { readonly size: number; readonly alignment: number; readonly isElement: boolean };
}

export interface Abilities {
  readonly candidate: Candidate;
  readonly isAbstract: boolean;
  readonly constructors: readonly Call[];
  readonly calls: readonly Call[];
  /** The names of a member that gives a marker, and of one that takes it. */
  readonly markers?: readonly [string, string];
}

type Answers = ReadonlyMap<number, readonly number[]>;

const PROBE_FILE = 'allocfuzz-probe.cpp';

function guessAt({ type }: Parameter): string {
  if (/\bspan\b/.test(type)) return 'span';
  if (type.includes('*')) return 'any_pointer';
  return /^(const )?(std::)?(size_t|u?int\w*|unsigned)$/.test(type) ? 'integer' : 'anything';
}

/** A member template gets the argument that it cannot deduce. */
function spellingOf({ name, templateParameters: [first], parameters }: Member): string {
  if (!first || first.initial !== undefined) return name;
  if (!isTypeParameter(first))
    return meaningOf(first.name) === 'alignment' ? `${name}<${USUAL_ALIGNMENT}>` : name;
  const isForwarded = parameters.some(({ type }) => type === `${first.name}&&`);
  return isForwarded ? name : `${name}<${OBJECT}>`;
}

function typeOf(figure: number): Type {
  if (figure >= FIRST_KIND) return { kind: KINDS[figure - FIRST_KIND] };
  return figure === 0 ? { kind: 'unknown' } : { kind: 'integer', bits: figure };
}

function callOf(member: Member, [result, size, alignment, isElement, ...kinds]: readonly number[]): Call {
  return {
    name: member.name,
    spelling: spellingOf(member),
    parameters: kinds.map((kind, i) => ({ ...member.parameters[i], ...typeOf(kind) })),
    result: typeOf(result),
    pointee: size > 0 ? { size, alignment, isElement: isElement === 1 } : undefined,
  };
}

/** Collects questions as C++. Each method gives a function that reads the answer. */
class Questionnaire {
  private readonly spellings: string[] = [];
  private readonly questions: string[] = [];

  private ask(template: string, ...parts: string[]): number {
    const number = this.questions.length;
    return this.questions.push(`  ${template}<${[number, ...parts].join(', ')}>();`) - 1;
  }

  private member(spelling: string): string {
    if (!this.spellings.includes(spelling)) this.spellings.push(spelling);
    return `Member${this.spellings.indexOf(spelling)}`;
  }

  /** Tries the longest list of parameters, and each shorter one that defaults allow. */
  private aboutCall(type: string, call: string, member: Member): (answers: Answers) => Call[] {
    const guesses = member.parameters.map(guessAt);
    const required = member.parameters.findLastIndex(({ initial }) => initial === undefined) + 1;
    const numbers = Array.from({ length: guesses.length - required + 1 }, (_, dropped) =>
      this.ask('ask', type, call, ...guesses.slice(0, guesses.length - dropped)),
    );
    return (answers) => {
      const figures = numbers.map((number) => answers.get(number)).find(Boolean);
      return figures ? [callOf(member, figures)] : [];
    };
  }

  about(candidate: Candidate, type: string): (answers: Answers) => Abilities {
    const { members } = candidate;
    const abstract = this.ask('ask_abstract', type);
    const constructors = candidate.constructors.map((member) => this.aboutCall(type, 'Constructor', member));
    const calls = members
      .filter(({ name }) => hasJob(name))
      .map((member) => {
        const spelling = spellingOf(member);
        return this.aboutCall(
          type,
          this.member(spelling === member.name ? spelling : `template ${spelling}`),
          member,
        );
      });
    // The longest name is the one that says "marker".
    const takers = members
      .filter(({ name, parameters }) => rankFor('rewind', name) >= 0 && parameters.length === 1)
      .sort((a, b) => b.name.length - a.name.length);
    const pairs = members
      .filter(({ name }) => rankFor('mark', name) >= 0)
      .flatMap((giver) => takers.map((taker) => [giver.name, taker.name] as const))
      .map((pair) => ({
        pair,
        number: this.ask('ask_pair', type, ...pair.map((name) => this.member(name))),
      }));
    return (answers) => ({
      candidate,
      isAbstract: answers.has(abstract),
      constructors: constructors.flatMap((read) => read(answers)),
      calls: calls.flatMap((read) => read(answers)),
      markers: pairs.find(({ number }) => answers.has(number))?.pair,
    });
  }

  text(): string {
    return [
      'namespace allocfuzz::probe {',
      ...this.spellings.map((spelling, i) => `ALLOCFUZZ_MEMBER(Member${i}, ${spelling});`),
      'void ask_all() {',
      ...this.questions,
      '}}',
    ].join('\n');
  }
}

function answersIn(symbols: readonly string[]): Answers {
  const lists = symbols
    .filter((symbol) => /^_+Z16allocfuzz_answerI/.test(symbol))
    .map((symbol) => Array.from(symbol.matchAll(/Lx(\d+)E/g), ([, figure]) => Number(figure)));
  return new Map(lists.map(([question, ...figures]) => [question, figures]));
}

/** One compilation. Gives the compiler's complaint if that fails. */
export async function probe(
  candidates: readonly Candidate[],
  includes: readonly string[],
  build: Omit<Trial, 'source'>,
  toolchain: Toolchain,
): Promise<Abilities[] | string> {
  const questionnaire = new Questionnaire();
  const readers = candidates.map((candidate, i) => questionnaire.about(candidate, `::allocfuzz_class${i}`));
  const text = [
    '#include <allocfuzz/probe.hpp>',
    ...includes.map(includeLine),
    ...candidates.map(({ type }, i) => `using allocfuzz_class${i} = ${type};`),
    questionnaire.text(),
  ].join('\n');
  const { ok, output, symbols } = await toolchain.tryCompile({
    ...build,
    source: { name: PROBE_FILE, text },
  });
  const answers = answersIn(symbols);
  return ok ? readers.map((read) => read(answers)) : output;
}

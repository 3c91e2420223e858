import { normalize } from 'node:path';
import { InputError } from '../../input-error.js';
import { findTool, runTool } from './tools.js';

/** What instrumented code calls at the start of each basic block. */
export const BLOCK_CALLBACK = '__sanitizer_cov_trace_pc';

export interface Instruction {
  readonly offset: number;
  readonly text: string;
  readonly file: string;
  readonly line: number;
}

/** The instructions of each instrumented function of a library, with their source lines. */
export async function disassemble(library: string): Promise<Instruction[][]> {
  const objdump = findTool('objdump');
  if (!objdump) throw new InputError('--coverage needs objdump. Install it (apt install binutils).');
  const functionsIn = async (options: readonly string[]): Promise<Instruction[][]> => {
    const args = ['--disassemble', '--no-show-raw-insn', '--section=.text', ...options, library];
    const listing = await runTool(objdump, args, 'objdump cannot read the compiled target.');
    const bodies = listing.split(/^[0-9a-f]+ <.*>:$/m).slice(1);
    return bodies.filter((body) => body.includes(BLOCK_CALLBACK)).map(parseFunction);
  };
  // Lines are slow to look up, and most of a Rust library is the standard library.
  const offsets = (await functionsIn([])).flat().map(({ offset }) => offset);
  if (offsets.length === 0) return [];
  const [first, last] = [offsets[0], offsets[offsets.length - 1]];
  return functionsIn(['--line-numbers', `--start-address=${first}`, `--stop-address=${last + 16}`]);
}

function parseFunction(body: string): Instruction[] {
  const instructions: Instruction[] = [];
  let place = { file: '', line: 0 };
  for (const row of body.split('\n')) {
    const instruction = /^ +([0-9a-f]+):\t(.*)/.exec(row);
    const source = /^(\/.*):(\d+|\?)(?: \(discriminator \d+\))?$/.exec(row);
    if (instruction)
      instructions.push({ offset: Number.parseInt(instruction[1], 16), text: instruction[2], ...place });
    else if (source) place = { file: normalize(source[1]), line: Number(source[2]) || 0 };
  }
  return instructions;
}

import { messageOf } from '../../input-error.js';
import { TargetFault } from '../../model/subject.js';
import { describeFrame, lastWords, pastAssertHandler, withoutFigures } from '../places.js';
import { stackReader } from '../wasm/debug-info.js';
import { Abort } from '../wasm/host.js';
import type { Program } from '../wasm/program.js';
import { isDeliberate, isException } from '../wasm/traps.js';
import { STACK_START } from './system/address-space.js';
import { BadPointer } from './system/libc-heap.js';
import type { System } from './system/system.js';

/** Turns what a call threw into a `crash`, in the words of a native report. */
export type Explainer = (thrown: unknown, system: System) => TargetFault;

const NEAR_NULL = 2 ** 16;

export function faultExplainer(program: Program): Explainer {
  const readStack = stackReader(program);
  return (raised, system) => {
    if (raised instanceof TargetFault) return raised;
    const thrown = isException(raised) ? system.lastThrow?.describe() : raised;
    const deliberate = isDeliberate(thrown);
    const cause = causeOf(thrown, system);
    const isAssertion = cause.startsWith('assertion failed');
    const stack = thrown instanceof Error ? readStack(thrown) : [];
    const frames = deliberate && !isAssertion ? pastAssertHandler(stack) : stack;
    const frame = frames.find(({ line }) => line) ?? frames[0];
    const place = frame ? ` ${frame.line ? 'at' : 'in'} ${describeFrame(frame)}` : '';
    const words = lastWords(system.host.output);
    const message = `${cause}${place}${words && `; it printed: ${words}`}`;
    if (!deliberate) {
      // Where a stack overflows depends on how deep it was to begin with.
      return new TargetFault('crash', message, cause === 'stack overflow' ? cause : `fault${place}`);
    }
    // Several checks may share a line, or a function that prints a complaint and stops.
    const reason = isAssertion ? cause : withoutFigures(`${cause} ${words.split('; ').at(-1)}`);
    return new TargetFault('crash', message, `${reason.trim()}${place}`, true);
  };
}

function causeOf(thrown: unknown, system: System): string {
  const text = messageOf(thrown);
  if (thrown instanceof Abort || thrown instanceof BadPointer) return text;
  if (text.includes('call stack')) return 'stack overflow';
  if (text === 'memory access out of bounds') return badAccess(system);
  return `trap: ${text === 'unreachable' ? 'unreachable code was reached' : text}`;
}

function badAccess(system: System): string {
  const address = system.host.memory.faultAddress;
  const signed = address | 0;
  if (Math.abs(signed) < NEAR_NULL) return `null pointer access${signed ? ` (offset ${signed})` : ''}`;
  if (address < STACK_START && address >= STACK_START - NEAR_NULL) return 'stack overflow';
  const { arena } = system;
  if (arena && address >= arena.start - STACK_START && address < arena.end + STACK_START)
    return `invalid access to address ${address - arena.start}`;
  const region = system.regionAt(address);
  return region
    ? `invalid access to address ${region.name}+${address - region.start}`
    : `wild pointer access (0x${address.toString(16)})`;
}

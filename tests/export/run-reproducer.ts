import { createRequire } from 'node:module';
import { transformSync } from 'esbuild';
import { exportCase } from '../../src/cli/export/export-case.js';
import { runCase } from '../../src/model/run-case.js';
import { subjectOf } from '../../src/targets/js/subject.js';

class Exit extends Error {}

/** The reproducer of a case for a target in JavaScript, with little patience for a hang. */
export async function reproducerFor(format, target, given, violation) {
  const subject = subjectOf(target);
  const { methods } = runCase(subject, { ...given, ops: [] }, { probes: 'none' }).tally;
  const code = { type: 'module', file: '/target.mjs' };
  const described = { ...subject, methods: methods.length > 0 ? methods : undefined, code };
  const { text } = await exportCase(format, {
    case: given,
    violation,
    target: described,
    file: `/repro.${format}`,
  });
  return text.replace('HANG_SECONDS 5', 'HANG_SECONDS 1').replace('HANG_SECONDS = 5', 'HANG_SECONDS = 0.5');
}

/** Runs a TypeScript reproducer in this process, with `target` as its import. Gives what it prints, or throws. */
export function runOn(target, text) {
  const { code } = transformSync(text, { loader: 'ts', format: 'cjs' });
  const printed = [];
  const load = (name) => (name.startsWith('node:') ? createRequire(import.meta.url)(name) : target);
  const log = (...words) => printed.push(words.join(' '));
  const exit = () => {
    throw new Exit();
  };
  try {
    new Function('require', 'console', 'process', code)(load, { log }, { exit });
  } catch (error) {
    if (!(error instanceof Exit)) throw error;
  }
  return printed.join('\n');
}

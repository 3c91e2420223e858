import type { Command } from 'commander';
import type { InputFlags } from './input.js';
import { interruptionSignal } from './interruption.js';
import { addTargetChoice } from './options.js';

interface ShrinkFlags extends InputFlags {
  output?: string;
  corpus: string;
  json?: boolean;
}

async function shrink(file: string, flags: ShrinkFlags): Promise<void> {
  const signal = interruptionSignal();
  const { replayInput } = await import('../campaign/replay.js');
  const { diagnose } = await import('../campaign/diagnose.js');
  const { withCause } = await import('../campaign/causes.js');
  const { keep, nameOf } = await import('../campaign/verdict.js');
  const { TargetCorpus, singleFile } = await import('../corpus/corpus.js');
  const { openInput } = await import('./input.js');
  const { Output } = await import('./output.js');
  const { refuseToOverwrite } = await import('./overwrite.js');
  const { input, spec } = openInput(file, flags, 'shrink');
  if (flags.output) refuseToOverwrite(flags.output, [file, ...(spec.sources ?? [])]);
  const output = new Output(flags, signal);
  const result = await replayInput(input, spec, signal, async (engine, verdict) => {
    const [found] = verdict.findings;
    if (!found || found.violation.kind === 'vacuous') {
      verdict.notes.push('It breaks no promise, so there is nothing to shrink.');
      return;
    }
    output.progress(verdict, 'shrinking');
    const started = performance.now();
    const { heap, ops } = found.case;
    const finding = await diagnose(
      engine,
      { ...found, case: { heap, ops: found.outcome.ops ?? ops } },
      { shrinks: true, signal },
    );
    const store = flags.output ? singleFile(flags.output) : new TargetCorpus(flags.corpus, nameOf(verdict));
    verdict.findings[0] = keep(
      { ...(await withCause(engine, finding)), knownToFail: found.saved.knownToFail },
      verdict,
      store,
      0,
      performance.now() - started,
    );
    verdict.input = undefined;
    const calls = input.type === 'trace' ? input.trace.calls.length : ops.length;
    verdict.notes.push(`Shrunk from ${calls.toLocaleString('en-US')} to ${finding.case.ops.length} calls.`);
  });
  output.add(result);
  output.finish();
}

export function register(program: Command): void {
  const command = program
    .command('shrink')
    .description('cut a failing case or trace down to a few calls')
    .argument('<case|trace>')
    .option('-o, --output <file>', 'where to write the shrunk case (default: the corpus)')
    .option('--corpus <folder>', 'the corpus to save it in', 'corpus')
    .option('--json', 'print JSON and nothing else');
  addTargetChoice(command).action(shrink);
}

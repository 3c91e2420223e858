import { availableParallelism } from 'node:os';
import { type Command, InvalidArgumentError, Option } from 'commander';
import { interruptionSignal } from './interruption.js';
import { addTargetOptions, overridesFrom, parseCount, parseDuration, type TargetFlags } from './options.js';

const DEFAULT_TIME_MS = 5000;
const DEFAULT_TIME_FOR_EACH_REFERENCE_MS = 1000;

interface RunFlags extends TargetFlags {
  seed?: string;
  runs?: number;
  time?: number;
  corpus: string;
  keepGoing?: boolean;
  bail?: boolean;
  workers?: number;
  shard?: { index: number; count: number };
  feedback: boolean;
  coverage?: boolean;
  report?: string | true;
  json?: boolean;
  junit?: string;
}

function parseShard(text: string): RunFlags['shard'] {
  const [index, count] = (/^(\d+)\/(\d+)$/.exec(text) ?? []).slice(1).map(Number);
  if (!(index >= 1 && index <= count))
    throw new InvalidArgumentError('Give I/N with I from 1 to N, such as 2/4.');
  return { index, count };
}

function parseWorkers(text: string): number {
  const workers = text === 'auto' ? availableParallelism() : parseCount(text);
  if (workers > 256) throw new InvalidArgumentError('Give at most 256, or "auto" for one on each core.');
  return workers;
}

async function run(targets: string[], flags: RunFlags): Promise<void> {
  const signal = interruptionSignal();
  const [{ Campaign }, { specFor }, { randomSeed }, { groupSources, isFolder, referenceNames }, { Output }] =
    await Promise.all([
      import('../campaign/campaign.js'),
      import('../targets/spec.js'),
      import('../campaign/options.js'),
      import('../targets/sources.js'),
      import('./output.js'),
    ]);
  const { runs, corpus, keepGoing, bail, workers, shard, timeout, feedback, coverage } = flags;
  const defaultTime = targets.length > 0 ? DEFAULT_TIME_MS : DEFAULT_TIME_FOR_EACH_REFERENCE_MS;
  const time = flags.time ?? (runs === undefined ? defaultTime : undefined);
  const output = new Output(flags, signal);
  const options = {
    seed: flags.seed ?? randomSeed(),
    runs,
    time,
    corpus,
    keepGoing,
    bail,
    workers,
    shard,
    coverage,
    signal,
  };
  for (const name of targets.filter((each) => referenceNames().includes(each) && isFolder(each)))
    console.error(`note: ${name} is the reference allocator. For the folder of that name, write ./${name}.`);
  const groups = groupSources(targets.length > 0 ? targets : referenceNames());
  const reports = flags.report
    ? new (await import('./run-reports.js')).RunReports(flags.report, signal)
    : undefined;
  try {
    for (const sources of groups) {
      if (signal.aborted) break;
      const spec = specFor(sources, {
        overrides: overridesFrom(flags),
        feedback,
        coverage,
        timeout,
      });
      output.begin();
      const verdict = await new Campaign(spec, {
        ...options,
        shrinks: true,
        onProgress: output.progress,
        onUnmetDefault: output.unmetDefault,
      }).run();
      await reports?.write(verdict);
      output.add(verdict);
    }
  } catch (error) {
    output.abandon();
    throw error;
  }
  output.finish();
}

export function register(program: Command): void {
  const command = program
    .command('run')
    .description('fuzz targets; shrink and save what fails')
    .argument(
      '[target...]',
      "a reference's name, a file or a folder; all C and C++ files make one target (default: every reference)",
    )
    .option('--seed <text>', 'with --runs, makes the run repeatable (default: a random one)')
    .option('--runs <count>', 'how many cases to try', parseCount)
    .option(
      '--time <duration>',
      'search time for each target, such as 10s or 5m (default: 5s)',
      parseDuration,
    )
    .option('--corpus <folder>', 'where cases are saved and replayed from', 'corpus')
    .option('--keep-going', 'go on after a failure, and report each distinct fault')
    .addOption(
      new Option('--bail', 'stop at the first finding, even if a flag would excuse it').conflicts(
        'keepGoing',
      ),
    )
    .option('--workers <count>', 'how many processes search, or "auto" (default: 1)', parseWorkers)
    .option('--shard <i/n>', 'run only this part of the campaign', parseShard)
    .option('--no-feedback', 'compile without coverage instrumentation')
    .option('--coverage', 'list the lines that were never reached')
    .option('--report [file]', 'write an HTML page for each failure (default: beside its case)')
    .option('--junit <file>', 'also write JUnit XML')
    .option('--json', 'print JSON and nothing else');
  addTargetOptions(command).action(run);
}

import { realpathSync } from 'node:fs';
import { dirname } from 'node:path';
import { pathToFileURL } from 'node:url';
import { runInThisContext } from 'node:vm';
import type { Target } from '../contract.js';
import { InputError, messageOf } from '../input-error.js';
import { describeValue } from '../model/describe-value.js';
import type { Subject } from '../model/subject.js';
import { packagePath } from '../package-path.js';
import { filesOf, isCompiled, type NativeTarget, type ResolvedNative, type WasmTarget } from './compiled.js';
import { splitWords } from './native/words.js';
import { widenAlignments } from './resolve-declarations.js';
import { slipsInTarget } from './slips.js';
import { isCFamily, kindOf, nameFromFile, referenceNamed } from './sources.js';
import type { LoadOptions, TargetSpec } from './spec.js';

/** Loads a target of any kind into this process. */
export async function loadTarget(spec: Omit<TargetSpec, 'name'>): Promise<Subject> {
  return loadByKind(spec).catch(async (error: unknown) => {
    const { blameEncoding } = await import('./wide-sources.js');
    throw blameEncoding(error, spec.sources ?? [], spec.directory ?? '.');
  });
}

async function loadByKind(spec: Omit<TargetSpec, 'name'>): Promise<Subject> {
  const sources = [...(spec.sources ?? [])];
  const { directory = process.cwd() } = spec;
  if (spec.declared) {
    const target = { ...spec.declared, guaranteedFit: reviveFit(spec.declared.guaranteedFit) };
    return loadCompiled(target as NativeTarget | WasmTarget, spec, directory);
  }
  const [first] = sources;
  const kind = kindOf(first);
  if (kind === 'wasm') return loadCompiled({ compiled: 'wasm', file: first }, spec, directory);
  if (kind !== 'module' && kind !== 'reference')
    return loadCompiled({ compiled: 'native', sources }, spec, directory);

  const coverage = spec.coverage ? await (await import('./js/coverage.js')).startCoverage() : undefined;
  const reference = kind === 'reference' && coverage ? await importReference(first) : referenceNamed(first);
  const exported = reference ?? (await (await import('./js/import-target.js')).importTarget(first));
  if (isCompiled(exported))
    return loadCompiled({ name: nameFromFile(first), ...exported }, spec, dirname(first));
  const { subjectOf } = await import('./js/subject.js');
  const { mineModule } = await import('./js/own-constants.js');
  const subject = subjectOf(exported as Target, spec.overrides, nameFromFile(first));
  const entry = kind === 'module' ? realpathSync(first) : packagePath(`dist/allocators/${first}.js`);
  return { ...subject, constants: mineModule(entry), lineCoverage: coverage && (() => coverage(entry)) };
}

/** A function crosses to another process as its source, so it must not use anything from around it. */
function reviveFit(source: string | undefined): Target['guaranteedFit'] {
  if (source === undefined) return undefined;
  const isMethod = /^guaranteedFit\s*\(/.test(source);
  try {
    const fit = runInThisContext(isMethod ? `({ ${source} }).guaranteedFit` : `(${source})`);
    for (let size = 1; size < 2 ** 32; size *= 2) fit(size, size < 4096 ? 8 : 4096);
    return fit;
  } catch (error) {
    throw new InputError(
      `guaranteedFit runs in another process, where it failed: ${messageOf(error)}. Make it self-contained, or put the target in a module and pass that module's path.`,
    );
  }
}

/** From its own files, not the bundle, so that the lines counted are its own. */
async function importReference(name: string): Promise<Target | undefined> {
  const index: typeof import('../allocators/index.js') = await import(
    pathToFileURL(packagePath('dist/allocators/index.js')).href
  );
  return index.references.find(({ target }) => target.name === name)?.target;
}

async function loadCompiled(
  target: NativeTarget | WasmTarget,
  spec: LoadOptions,
  directory: string,
): Promise<Subject> {
  const subject = await loadWithOverrides(target, spec, directory);
  const notes = [...(subject.notes ?? []), ...slipsInTarget(target, target.compiled)];
  return { ...widenAlignments(subject), notes };
}

async function loadWithOverrides(
  target: NativeTarget | WasmTarget,
  spec: LoadOptions,
  directory: string,
): Promise<Subject> {
  const files = filesOf(target, directory);
  const name = spec.overrides.name ?? target.name ?? nameFromFile(files[0]);
  const { prefix = target.prefix } = spec.overrides;
  if (target.compiled === 'wasm') {
    const { loadWasm } = await import('./wasm/load.js');
    const subject = await loadWasm({ ...target, name, file: files[0] }, spec);
    return { ...subject, build: { compiled: 'wasm', file: files[0], prefix } };
  }
  const {
    cflags = target.cflags,
    sanitize = target.sanitize,
    type = target.type,
    bits = target.bits,
  } = spec.overrides;
  const how = { sources: files, directory, prefix, sanitize, type, bits };
  const flags = typeof cflags === 'string' ? splitWords(cflags) : (cflags ?? []);
  const subject = await buildAndLoad({ ...target, ...how, name, flags }, spec);
  return { ...subject, build: { compiled: 'native', ...how, cflags } };
}

async function buildAndLoad(target: ResolvedNative, spec: LoadOptions): Promise<Subject> {
  if (![undefined, 32, 64].includes(target.bits))
    throw new InputError(`bits must be 32 or 64, not ${describeValue(target.bits)}.`);
  if (isCFamily(target.sources)) {
    const { isPortable, loadPortable } = await import('./portable/load.js');
    if (isPortable(target)) return loadPortable(target, spec);
  } else if (target.bits === 32) {
    throw new InputError(
      '--bits 32 is for C and C++ sources. Leave it out, or build a .wasm file and run that.',
    );
  }
  return (await import('./native/load.js')).loadNative(target, spec);
}

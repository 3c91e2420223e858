import { dirname, relative } from 'node:path';
import { pathToFileURL } from 'node:url';
import { InputError, messageOf } from '../../input-error.js';
import { NeedsEnvironment } from '../needs-environment.js';

const USE_HOOKS = 'ALLOCFUZZ_TYPESCRIPT_HOOKS';

let hooksRegistered = false;

async function registerTypeScript(file: string): Promise<void> {
  if (hooksRegistered) return;
  hooksRegistered = true;
  const [esm, cjs, { tsconfigFor }] = await Promise.all([
    import('tsx/esm/api'),
    import('tsx/cjs/api'),
    import('./tsconfig.js'),
  ]);
  // The only way to tell tsx's CommonJS hooks.
  const tsconfig = tsconfigFor(file);
  if (tsconfig) process.env.TSX_TSCONFIG_PATH = tsconfig;
  // Given none, tsx looks for one from the working directory, and a case must replay from anywhere.
  const directory = process.cwd();
  process.chdir(dirname(file));
  cjs.register();
  esm.register();
  process.chdir(directory);
}

function explainFailure(shown: string, error: unknown): InputError {
  const message = messageOf(error).split('\nRequire stack:')[0].trim();
  if (message.includes('Top-level await')) {
    return new InputError(`${shown} uses top-level await in a CommonJS project. Rename it to .mts or .mjs.`);
  }
  if (/Cannot find (module|package)/.test(message)) {
    return new InputError(
      `${shown} imports something that is missing: ${message}\nInstall it, or correct the path.`,
    );
  }
  if (error instanceof SyntaxError || message.startsWith('Transform failed')) {
    const detail = message.replace(/^Transform failed with \d+ errors?:\s*/, '');
    return new InputError(`${shown} has a syntax error: ${detail}\nCorrect it and run again.`);
  }
  return new InputError(
    `${shown} threw while it was imported: ${message}\nMend its top-level code and run again.`,
  );
}

/** The default export of a JavaScript or TypeScript module, in a CommonJS or an ESM project. */
export async function importTarget(file: string): Promise<unknown> {
  const shown = relative('.', file);
  // The hooks are slow to start, so plain JavaScript goes without them, unless that has failed.
  const isPlain = /\.[cm]?js$/.test(file) && !process.env[USE_HOOKS];
  if (!isPlain) await registerTypeScript(file);
  let exported: { default?: unknown; __esModule?: boolean } | undefined;
  try {
    exported = await import(pathToFileURL(file).href);
  } catch (error) {
    throw isPlain ? new NeedsEnvironment({ [USE_HOOKS]: '1' }) : explainFailure(shown, error);
  }
  // Compiled to CommonJS, an ES module arrives wrapped once more.
  const inner = exported?.default as typeof exported;
  const target = inner?.__esModule ? inner.default : inner;
  const isEmpty =
    typeof target === 'object' &&
    target !== null &&
    Object.getPrototypeOf(target) === Object.prototype &&
    Object.keys(target).length === 0;
  if (target === undefined || isEmpty) {
    throw new InputError(
      `${shown} has no default export. End it with: export default { create(heap) { ... } };`,
    );
  }
  return target;
}

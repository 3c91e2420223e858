import { execFile } from 'node:child_process';
import { accessSync, constants, realpathSync, statSync } from 'node:fs';
import { delimiter, join, resolve } from 'node:path';
import { InputError } from '../../input-error.js';
import { splitWords } from './words.js';

/** An installed program, with the arguments that came with it in a variable such as CC. */
export interface Tool {
  readonly path: string;
  readonly args: readonly string[];
  /** Changes when the program is replaced, and costs no process to find out. */
  readonly identity: string;
}

const COMPILERS = {
  c: { variable: 'CC', names: ['cc', 'gcc', 'clang'], advice: 'a C compiler (apt install gcc)' },
  cpp: { variable: 'CXX', names: ['c++', 'g++', 'clang++'], advice: 'a C++ compiler (apt install g++)' },
  rust: { variable: 'RUSTC', names: ['rustc'], advice: 'Rust (https://rustup.rs)' },
};

export type Language = keyof typeof COMPILERS;

export function findTool(name: string, args: readonly string[] = []): Tool | undefined {
  const folders = (process.env.PATH ?? '').split(delimiter).filter(Boolean);
  const path = (name.includes('/') ? [resolve(name)] : folders.map((folder) => join(folder, name))).find(
    isProgram,
  );
  if (!path) return undefined;
  const { size, mtimeMs } = statSync(path);
  return { path, args, identity: [realpathSync(path), ...args, size, mtimeMs].join(' ') };
}

function isProgram(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

export function findCompiler(language: Language): Tool {
  const { variable, names, advice } = COMPILERS[language];
  const [chosen, ...args] = splitWords(process.env[variable] ?? '');
  for (const name of chosen ? [chosen] : names) {
    const compiler = findTool(name, args);
    if (compiler) return compiler;
  }
  throw new InputError(
    chosen
      ? `${variable} names the compiler "${chosen}", which was not found. Install it, or change or unset ${variable}.`
      : `No compiler was found (tried ${names.join(', ')}). Install ${advice}, or set ${variable} to one.`,
  );
}

export function isClang(compiler: Tool): boolean {
  return compiler.identity.includes('clang');
}

/** Without the sanitizer that this process may have been started with, and with output that can be parsed. */
export function toolEnvironment(): NodeJS.ProcessEnv {
  const { LD_PRELOAD, ...rest } = process.env;
  return { ...rest, LC_ALL: 'C' };
}

const MAX_COMPLAINT_LINES = 40;

export interface ToolOutcome {
  readonly ok: boolean;
  readonly stdout: string;
  readonly stderr: string;
}

/** Runs a tool whose failure is an answer too. */
export function tryTool(
  tool: Tool,
  args: readonly string[],
  cwd?: string,
  env = toolEnvironment(),
): Promise<ToolOutcome> {
  return new Promise((done) => {
    const options = { cwd, env, maxBuffer: 2 ** 28 };
    execFile(tool.path, [...tool.args, ...args], options, (error, stdout, stderr) =>
      done({ ok: !error, stdout, stderr: stderr.trim() || (error?.message ?? '') }),
    );
  });
}

export function complaint(failure: string, output: string): InputError {
  return new InputError([failure, ...output.split('\n').slice(0, MAX_COMPLAINT_LINES)].join('\n'));
}

/** Gives the tool's output. If it fails, throws an InputError of `failure` and the tool's own complaint. */
export async function runTool(
  tool: Tool,
  args: readonly string[],
  failure: string,
  cwd?: string,
): Promise<string> {
  const { ok, stdout, stderr } = await tryTool(tool, args, cwd);
  if (!ok) throw complaint(failure, stderr);
  return stdout;
}

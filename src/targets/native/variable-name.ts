/** What compilers add after a dot to keep symbols apart: `pool.0`, `pool.lto_priv.0`, `pool.llvm.123`. */
const COPY_SUFFIX = /(\.(\d+|lto_priv|llvm|__uniq))+$/;
/** What may follow the name in a mangled symbol: Rust's hash, an ABI tag, the end of a scope, a local's number. */
const MANGLED_ENDINGS = [/17h[0-9a-f]{16}E$/, /B5cxx11E?$/, /$/, /E$/, /_\d$/];

/** A variable's name as its source spells it, without its namespace, class or function. Always one word. */
export function variableName(symbol: string): string {
  const bare = symbol.replace(COPY_SUFFIX, '');
  // Clang calls a C function's static variable `function.variable`.
  const name = /^_[ZR]/.test(bare) ? lastIdentifier(bare) : bare.split('.').at(-1);
  return name?.replace(/[^\p{L}\p{N}_$]/gu, '_') || 'array';
}

/** C++ and Rust both write an identifier after its length, and a variable's own comes last. */
function lastIdentifier(symbol: string): string | undefined {
  for (const ending of MANGLED_ENDINGS.filter((pattern) => pattern.test(symbol))) {
    const text = symbol.replace(ending, '');
    for (let length = 1; length < text.length; length++) {
      const name = text.slice(-length);
      if (/^\D/.test(name) && text.endsWith(length + name)) return name;
    }
  }
  return undefined;
}

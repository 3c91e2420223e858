/** Flags that let code compile which was only ever built with another compiler, or inside a larger program. */

/** Standard headers, with names that need them. */
const STANDARD_HEADERS: Record<string, RegExp> = {
  cstddef: /\b(size_t|ptrdiff_t|max_align_t|NULL|std::byte)\b/,
  cstdint: /\b(u?int(8|16|32|64|ptr)_t|SIZE_MAX|U?INT\d+_MAX)\b/,
  cstdlib: /\b(malloc|calloc|free|aligned_alloc|abort|exit)\s*\(/,
  cstring: /\bmem(set|cpy|move|cmp)\s*\(/,
  cstdio: /\bf?printf\s*\(/,
  cassert: /\bassert\s*\(/,
  climits: /\b(CHAR_BIT|U?INT_MAX)\b/,
  cmath: /\b(log2|pow|ceil|floor)\s*\(/,
  new: /\bnew\s*\(|\bbad_alloc\b/,
  limits: /\bnumeric_limits\b/,
  type_traits: /\bstd::(is_\w+|(true|false)_type|enable_if|conditional|aligned_storage)/,
  utility: /\bstd::(move|forward|swap|exchange|pair)\b/,
  algorithm: /\bstd::(min|max|sort|find|find_if|fill|copy)\b/,
  memory: /\bstd::(align|unique_ptr|shared_ptr|allocator|addressof)\b/,
  stdexcept: /\bstd::(runtime_error|logic_error|invalid_argument|out_of_range|length_error)\b/,
  ...Object.fromEntries(
    ['array', 'atomic', 'list', 'map', 'mutex', 'optional', 'string', 'vector'].map((name) => [
      name,
      new RegExp(`\\bstd::${name}\\b`),
    ]),
  ),
  iostream: /\bstd::(cout|cerr)\b/,
};

const MICROSOFT =
  /\b(__(forceinline|declspec|debugbreak|assume|cdecl|stdcall|fastcall|int(8|16|32|64))|_aligned_(malloc|free))\b/;

/** Code that supplies a name itself would clash with the header. */
function definesItself(code: string, names: RegExp): boolean {
  return new RegExp(`(typedef[^;(]*|using\\s+)(${names.source})\\s*[;=]`).test(code);
}

/** `hasC` says that C files are compiled with the same flags, so that no C++ header can be forced in. */
export function tolerantFlags(texts: readonly string[], flags: readonly string[], hasC: boolean): string[] {
  const code = texts.join('\n');
  const isMissing = ([header, names]: [string, RegExp]): boolean =>
    texts.some((text) => names.test(text) && !text.includes(`<${header}>`)) && !definesItself(code, names);
  const missing = hasC ? [] : Object.entries(STANDARD_HEADERS).filter(isMissing);
  // Code that looks for Microsoft's compiler has its own way without it.
  const needsMicrosoft = texts.some(
    (text) => MICROSOFT.test(text) && !/\b(_MSC_VER|_WIN32|_WIN64)\b/.test(text),
  );
  const forced = [...missing.map(([header]) => header), ...(needsMicrosoft ? ['allocfuzz/msvc.h'] : [])];
  const standard = flags.findLast((flag) => /^-std=.*\+\+/.test(flag));
  return [
    '-fpermissive',
    ...(standard && !/\+\+2/.test(standard) ? ['-std=gnu++20'] : []),
    ...forced.flatMap((header) => ['-include', header]),
  ];
}

/** One word of a POSIX shell command. */
export function posixWord(word: string): string {
  return /^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`;
}

/**
 * One word for both cmd.exe and PowerShell, which agree on double quotes. Only PowerShell reads `$` and the
 * backtick inside those, so a word that has them, or a `%` that cmd.exe would expand, is quoted for PowerShell alone.
 */
export function windowsWord(word: string): string {
  // PowerShell splits a bare word such as -Dx.y at the dot, and takes a leading @ for its own.
  if (/^(--[\w-]+|[\w.\\/][\w@+:.\\/-]*)$/.test(word)) return word;
  if (/[$`%"\u201c-\u201e]/.test(word)) return `'${word.replace(/['\u2018-\u201b]/g, '$&$&')}'`;
  // A backslash before the closing quote would escape it.
  return `"${word.replace(/\\+$/, '$&$&')}"`;
}

/** One word of a command that is to be typed on this system. */
export function shellWord(word: string): string {
  return process.platform === 'win32' ? windowsWord(word) : posixWord(word);
}

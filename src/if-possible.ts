/** For a look-up that can be done without: gives undefined if it throws. */
export function ifPossible<T>(lookUp: () => T): T | undefined {
  try {
    return lookUp();
  } catch {
    return undefined;
  }
}

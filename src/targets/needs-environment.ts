/** Thrown while loading when the target can only load in a process started with these variables. */
export class NeedsEnvironment extends Error {
  constructor(readonly variables: Readonly<Record<string, string>>) {
    super(`This target needs a process started with ${Object.keys(variables).join(' and ')}.`);
  }
}

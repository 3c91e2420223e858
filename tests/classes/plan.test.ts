import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { nativeToolchain } from '../../src/targets/native/toolchain.js';
import { candidatesIn } from '../../src/targets/recognise/cpp-class/candidates.js';
import { describePlan } from '../../src/targets/recognise/cpp-class/describe.js';
import { outlineOf } from '../../src/targets/recognise/cpp-class/outline.js';
import { impliedBy, planFor } from '../../src/targets/recognise/cpp-class/plan.js';
import { probe } from '../../src/targets/recognise/cpp-class/probe.js';
import { describeWith } from '../support.js';
import { fixture, SHAPES } from './support.js';

describeWith(['c++'], 'planning the calls of a class', () => {
  it('understands every shape from one compilation, without exceptions or RTTI', async () => {
    const file = fixture('shapes.hpp');
    const outline = outlineOf(new Map([[file, readFileSync(file, 'utf8')]]));
    const build = { flags: ['-fno-exceptions', '-fno-rtti'], directory: fixture('.') };
    const answers = await probe(candidatesIn([file], outline), [file], build, nativeToolchain);
    if (typeof answers === 'string') throw new Error(answers);
    const plans = Object.fromEntries(
      answers.map((each) => [each.candidate.lineage[0].name, planFor(each, outline)]),
    );
    const usable = (name: string) => {
      const plan = plans[name];
      if (typeof plan === 'string') throw new Error(`${name} ${plan}`);
      return plan;
    };

    for (const [name, calls] of Object.entries(SHAPES))
      expect(describePlan(usable(name))).toBe(`Testing shapes::${name}${calls}`);
    expect(plans.Interface).toBe('is abstract');
    expect(plans.Adaptor).toContain('cannot be guessed, for Adaptor(Linear& arena)');
    expect(usable('Narrow').largestRequest).toBe(2 ** 31 - 1);
    expect(impliedBy(usable('Counted'))).toEqual({
      minSize: 64,
      maxSize: 64,
      granularity: 64,
      maxHeap: 65535 * 64,
    });
  });
});

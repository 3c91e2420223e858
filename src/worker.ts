/** The process that a target runs in. */
import { serve } from './engine/serve.js';
import type { Budget } from './workloads/measurement.js';
import type { Workload } from './workloads/workloads.js';

serve({
  async measure(subject, { workload, budget }: { workload: Workload; budget: Budget }, backstop) {
    const { measure } = await import('./workloads/measure.js');
    return measure(subject, workload, budget, backstop);
  },
});

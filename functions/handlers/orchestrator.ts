import { withDurableExecution } from '@aws/durable-execution-sdk-js';
import { durableEngine } from '../aws/durable-engine.ts';
import type { FanOutRequest } from '../aws/fan-out.ts';
import type { Report } from '../jobs/job.ts';
import { orchestrate } from '../jobs/orchestration.ts';

export const handler = withDurableExecution<FanOutRequest, Report>((request, context) =>
  orchestrate(durableEngine(context, request), request.split),
);

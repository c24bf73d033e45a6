import type { SQSEvent } from 'aws-lambda';
import { optionalVariable, variable } from '../aws/environment.ts';
import { LambdaRunner } from '../aws/lambda-runner.ts';
import { Sandbox } from '../aws/sandbox.ts';
import { followUpload, keysIn } from '../aws/uploads.ts';

/** A failure returns the event to its queue, to be tried again later. */
export function createHandler(config: unknown): (event: SQSEvent) => Promise<void> {
  const sandbox = new Sandbox(config);
  const runner = new LambdaRunner(variable('transcoder'), sandbox.log);
  const prefix = optionalVariable('originalsPrefix') ?? '';
  return ({ Records }) =>
    sandbox.invocation(async (deployment) => {
      for (const key of Records.flatMap(({ body }) => keysIn(JSON.parse(body), prefix))) {
        await followUpload(deployment, runner, variable('distributionId'), key);
      }
    });
}

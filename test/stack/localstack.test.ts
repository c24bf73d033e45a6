// The parts of `npm run test:localstack` that need no LocalStack.
import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { Template } from 'aws-cdk-lib/assertions';
import { expect, test } from 'vitest';
import { forFreePlan } from '../localstack/free-plan.ts';
import { startOrigin } from '../support/origin.ts';
import { scratchFolder } from '../support/site.ts';
import { synthesise } from './stand-in/assembly.ts';

test('without LocalStack it fails, and says how to start one', async () => {
  const env = { ...process.env, LOCALSTACK_PORT: new URL((await startOrigin()).url).port };
  await expect(promisify(execFile)(process.execPath, ['scripts/localstack.mjs'], { env })).rejects.toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/LocalStack is not running.*docker compose/s),
  });
});

test('the template for the free plan has no CloudFront, no layer and no reference to either', async () => {
  const template = forFreePlan((await synthesise(scratchFolder(), { fanOut: false })).template);
  const text = JSON.stringify(template);
  expect(text).not.toMatch(/AWS::CloudFront|cloudfront\.amazonaws|"Layers"|FindInMap/);
  const referred = [...text.matchAll(/"(?:Ref|Fn::GetAtt|DependsOn)":\[?"(\w+)"/g)].map(([, id]) => id);
  expect(referred.filter((id) => !(id in template.Resources || id in template.Parameters))).toEqual([]);
  Template.fromJSON(template).resourceCountIs('AWS::S3::Bucket', 2);
});

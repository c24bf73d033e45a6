// Deploys the checkout's stack to LocalStack with cdklocal, and puts the stand-in's CloudFront in front of it.
import { execFile } from 'node:child_process';
import { createReadStream, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { CloudFormationClient, DescribeStackResourcesCommand } from '@aws-sdk/client-cloudformation';
import { InvokeCommand, LambdaClient } from '@aws-sdk/client-lambda';
import { layerPrograms } from '../../layers/ffmpeg/assemble.ts';
import { resolveTemplate, synthesise } from '../stack/stand-in/assembly.ts';
import { CloudFront } from '../stack/stand-in/cloudfront.ts';
import { listen, send } from '../stack/stand-in/http.ts';
import { Iam } from '../stack/stand-in/iam.ts';
import { storesOf } from '../stack/stand-in/index.ts';
import { originsOf } from '../stack/stand-in/origins.ts';
import { atTheEnd, clientOf, scratchFolder } from '../support/site.ts';
import { forFreePlan } from './free-plan.ts';

const endpoint = process.env.LOCALSTACK_URL;

function mountFfmpeg() {
  const { FFMPEG_FOLDER: folder, FFMPEG_BINARIES_URL: mirrorUrl } = process.env;
  for (const [name, bytes] of Object.entries(layerPrograms({ architecture: process.arch, folder, mirrorUrl }))) {
    writeFileSync(new URL(`layer/${name}`, import.meta.url), bytes, { mode: 0o755 });
  }
}

function cdklocal(assembly, ...args) {
  // cdklocal drops every other AWS_ variable.
  const kept = { AWS_ENVAR_ALLOWLIST: 'AWS_REGION,AWS_EC2_METADATA_DISABLED' };
  const env = { ...process.env, ...kept, AWS_ENDPOINT_URL: endpoint, AWS_ENDPOINT_URL_S3: endpoint };
  const program = 'node_modules/aws-cdk-local/bin/cdklocal';
  return promisify(execFile)(process.execPath, [program, ...args, '--app', assembly, '--no-notices'], { env });
}

export async function deployToLocalStack() {
  mountFfmpeg();
  const assembly = join(scratchFolder(), 'cdk.out');
  // LocalStack updates stacks unreliably, so each run has a new one.
  const { name, template, templatePath } = await synthesise(assembly, {
    stackName: `Test${Date.now()}`,
    fanOut: false,
  });
  writeFileSync(templatePath, JSON.stringify(forFreePlan(template)));
  await cdklocal(assembly, 'bootstrap');
  await cdklocal(assembly, 'deploy', '--require-approval', 'never');
  atTheEnd(() => cdklocal(assembly, 'destroy', '--force'));

  const [formation, functions] = [new CloudFormationClient({ endpoint }), new LambdaClient({ endpoint })];
  const { StackResources } = await formation.send(new DescribeStackResourcesCommand({ StackName: name }));
  // The stand-in knows a resource by its logical id, which it puts in lower case for a bucket.
  const deployed = (id) =>
    StackResources.find((one) => one.LogicalResourceId.toLowerCase() === id.toLowerCase()).PhysicalResourceId;
  const lambda = {
    async invoke(arn, event) {
      const input = { FunctionName: deployed(arn.split(':')[6]), Payload: JSON.stringify(event) };
      const { FunctionError, Payload } = await functions.send(new InvokeCommand(input));
      return { [FunctionError ? 'error' : 'result']: JSON.parse(Payload.transformToString()) };
    },
  };
  const services = { s3: (_, request) => send(endpoint, { ...request, url: request.url.replace(/[^/]+/, deployed) }) };
  const edge = await listen((request) => cdn.answer(request));
  const stack = resolveTemplate(template, edge.host);
  const cdn = new CloudFront(stack, originsOf({ stack, iam: new Iam(stack), lambda, services }));

  const { originalsBucket, cacheBucket } = JSON.parse(stack.outputs.ClipwrightFacts);
  const facts = { originalsBucket: deployed(originalsBucket), cacheBucket: deployed(cacheBucket) };
  const { client, originals } = storesOf(endpoint, facts);
  atTheEnd(edge.close);
  for (const one of [formation, functions, client]) atTheEnd(() => one.destroy());
  return { ...clientOf(edge.url), facts, upload: (key, file) => originals.write(key, createReadStream(file)) };
}

// One request through the core and the real S3 store, in a process of its own, against an S3 server in this one.
import { createReadStream } from 'node:fs';
import { join, parse } from 'node:path';
import { CreateBucketCommand } from '@aws-sdk/client-s3';
import { buildApp } from 'fauxqs';
import { createS3Client } from '../../functions/aws/s3-client.ts';
import { S3Store } from '../../functions/aws/s3-store.ts';
import { bundleProgram } from '../../infra/bundles.ts';
import { exec } from './meter.ts';

export async function onS3(clip, path, folder) {
  const app = buildApp({ logger: false });
  const endpoint = await app.listen({ host: '127.0.0.1', port: 0 });
  const client = createS3Client({ endpoint, forcePathStyle: true }, 60_000);
  try {
    for (const Bucket of ['originals', 'cache']) await client.send(new CreateBucketCommand({ Bucket }));
    await new S3Store(client, 'originals').write(parse(clip.path).base, createReadStream(clip.path));
    bundleProgram("import './test/bench/s3-request.ts';", join(folder, 'bundle'), {});
    const { stdout } = await exec(process.execPath, [
      join(folder, 'bundle', 'index.mjs'),
      endpoint,
      path,
      join(folder, 'work'),
    ]);
    return JSON.parse(stdout);
  } finally {
    client.destroy();
    await app.close();
  }
}

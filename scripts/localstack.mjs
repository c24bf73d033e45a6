// `npm run test:localstack`: runs the stack's scenarios on a LocalStack that is already up.
import { runOffline } from './run-offline.mjs';
import { ensureFfmpeg, ensurePackages } from './setup.mjs';

const LOCALSTACK_URL = `http://127.0.0.1:${process.env.LOCALSTACK_PORT || 4566}`;

const health = await fetch(`${LOCALSTACK_URL}/_localstack/health`, { signal: AbortSignal.timeout(10_000) }).catch(
  () => undefined,
);
if (!health?.ok) {
  console.error(`clipwright: LocalStack is not running at ${LOCALSTACK_URL}. With Docker and a LocalStack account, run:
  LOCALSTACK_AUTH_TOKEN=… docker compose -f test/localstack/compose.yaml up`);
  process.exit(1);
}
ensurePackages();
await ensureFfmpeg();
runOffline(['node_modules/vitest/vitest.mjs', 'run', '--mode', 'localstack'], { LOCALSTACK_URL });

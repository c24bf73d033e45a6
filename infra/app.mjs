// What `npx cdk` runs in a checkout. It sets the checkout up first, so it imports packages only after that.
import { ensurePackages } from '../scripts/setup.mjs';

ensurePackages();
const { App } = await import('aws-cdk-lib');
const { createJiti } = await import('jiti');
const { addStack } = await createJiti(import.meta.url, { fsCache: false }).import('./stack.ts');

try {
  const app = new App();
  addStack(app);
  app.synth();
} catch (error) {
  if (error.name !== 'SetupError') throw error;
  console.error(`clipwright: ${error.message}`);
  process.exit(1);
}

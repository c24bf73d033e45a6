// What the commands ask of a stack. A site on disk stands in for its buckets.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, expect, it, vi } from 'vitest';
import { createProgram } from '../../cli/program.ts';
import { localTarget } from '../../cli/targets/local.ts';
import { stackTarget } from '../../cli/targets/stack.ts';
import { signedVideoUrl } from '../../functions/url/sign.ts';
import { cachedFiles } from '../support/command.ts';
import { scratchFolder, startSite } from '../support/site.ts';

vi.mock('../../cli/targets/stack.ts', () => ({ stackTarget: vi.fn() }));
afterEach(() => vi.restoreAllMocks());

async function setUp() {
  const site = await startSite();
  const config = join(scratchFolder(), 'config.json');
  writeFileSync(config, '{}');
  const invalidate = vi.fn(async () => undefined);
  stackTarget.mockImplementation(async (name, settings) => ({
    ...localTarget(settings, site),
    baseUrl: `https://${name}.example`,
    secrets: async () => ['current', 'previous'],
    invalidate,
  }));
  const printed = vi.spyOn(console, 'log').mockImplementation(() => undefined);
  const run = async (...args) => {
    await createProgram().parseAsync([...args, '--stack', 'videos', '--config', config, '--json'], { from: 'user' });
    return JSON.parse(printed.mock.lastCall[0]);
  };
  return { site, invalidate, run };
}

it('purge invalidates the CDN, not in a dry run, and again after that has failed', async () => {
  const { site, invalidate, run } = await setUp();
  writeFileSync(site.original('a.mp4'), 'its own bytes');
  const id = (await site.ask('/a.mp4')).headers.get('x-clipwright-tag');
  expect(await run('purge', 'a.mp4', '--dry-run')).toMatchObject({ invalidated: false });
  expect(invalidate).not.toHaveBeenCalled();

  invalidate.mockRejectedValueOnce(new Error('Throttled'));
  await expect(run('purge', 'a.mp4')).rejects.toThrow(/Throttled.*Run the command again/s);
  expect(cachedFiles(site)).toEqual([]);
  expect(await run('purge', 'a.mp4')).toMatchObject({ objectCount: 0, invalidated: true });
  expect(invalidate.mock.calls).toEqual([[[id]], [[id]]]);
});

it("sign uses the stack's address and its current secret", async () => {
  const { run } = await setUp();
  const url = signedVideoUrl('a.mp4', { w: 64 }, { baseUrl: 'https://videos.example', secret: 'current' });
  expect(await run('sign', '/w_64/a.mp4')).toEqual({ urls: [url] });
});

import { chromium } from 'playwright-core';
import { findChromium } from '../../scripts/setup.mjs';

/** Headless Chromium that can reach loopback and nothing else. */
export function launchChromium() {
  return chromium.launch({
    executablePath: findChromium(),
    args: [
      ...['--disable-gpu', '--disable-quic', '--disable-background-networking', '--disable-component-update'],
      ...['--disable-sync', '--no-first-run', '--autoplay-policy=no-user-gesture-required', '--mute-audio'],
      '--host-resolver-rules=MAP * ~NOTFOUND , EXCLUDE 127.0.0.1',
    ],
  });
}

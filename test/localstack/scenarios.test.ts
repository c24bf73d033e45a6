import { beforeAll, describe } from 'vitest';
import { scenarios } from '../stack/scenarios.ts';
import { deployToLocalStack } from './deploy.ts';

let site;
beforeAll(async () => {
  site = await deployToLocalStack();
}, 900_000);

describe('on LocalStack', () => scenarios(() => site));

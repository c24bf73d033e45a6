import { CfnMapping, Stack, Token } from 'aws-cdk-lib';
import { RegionInfo } from 'aws-cdk-lib/region-info';
import type { Construct } from 'constructs';

/** Origin Shield runs in these regions. Each comes with the other regions that are nearest to it. */
const SHIELDS: Readonly<Record<string, readonly string[]>> = {
  'us-east-1': ['ca-central-1'],
  'us-east-2': ['mx-central-1'],
  'us-west-2': ['us-west-1', 'ca-west-1'],
  'sa-east-1': [],
  'eu-west-1': ['af-south-1'],
  'eu-west-2': ['eu-west-3', 'eu-north-1'],
  'eu-central-1': ['il-central-1'],
  'me-central-1': [],
  'ap-south-1': ['ap-south-2', 'me-south-1'],
  'ap-northeast-1': ['ap-northeast-3', 'ap-east-2'],
  'ap-northeast-2': [],
  'ap-southeast-1': [],
  'ap-southeast-2': ['ap-southeast-4', 'ap-southeast-6'],
};
const BY_CONTINENT: Readonly<Record<string, string>> = { eu: 'eu-central-1', ap: 'ap-southeast-1', sa: 'sa-east-1' };

function shieldFor(region: string): string {
  const listed = Object.entries(SHIELDS).find(([shield, others]) => shield === region || others.includes(region));
  return listed?.[0] ?? BY_CONTINENT[region.slice(0, 2)] ?? 'us-east-1';
}

/** The shield's region for this stack. A stack that can be deployed anywhere looks it up when it is. */
export function nearestShield(scope: Construct): string {
  const { region } = Stack.of(scope);
  if (!Token.isUnresolved(region)) return shieldFor(region);
  const regions = RegionInfo.regions.filter(({ partition }) => partition === 'aws');
  const mapping = Object.fromEntries(regions.map(({ name }) => [name, { shield: shieldFor(name) }]));
  return new CfnMapping(scope, 'Shields', { mapping }).findInMap(region, 'shield');
}

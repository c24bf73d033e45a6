// Judges calls by the policies in the template.
import { ACCOUNT } from './assembly.ts';

/** Has the rights of the person who deployed the stack. */
export const OPERATOR = 'dummy';
export const CLOUDFRONT = 'cloudfront.amazonaws.com';

export function matchesPattern(pattern, text) {
  const source = pattern.replace(/[\\^$.+()[\]{}|]/g, '\\$&').replace(/[*?]/g, (mark) => (mark === '*' ? '.*' : '.'));
  return new RegExp(`^${source}$`, 's').test(text);
}

const anyMatches = (patterns, text) => [patterns].flat().some((pattern) => matchesPattern(pattern, text));

export class Iam {
  /** Each refusal, as a line. The tests fail on any that they did not bring about. */
  denials = [];
  #statements = new Map();

  constructor(stack) {
    const add = (caller, statements) => this.#statements.set(caller, [...this.statementsOf(caller), ...statements]);
    for (const { Roles, PolicyDocument } of stack.all('IAM::Policy')) {
      for (const role of Roles) add(role, PolicyDocument.Statement);
    }
    const source = `arn:aws:cloudfront::${ACCOUNT}:distribution/${stack.all('CloudFront::Distribution')[0].id}`;
    const ofBuckets = stack
      .all('S3::BucketPolicy')
      .flatMap(({ PolicyDocument }) => PolicyDocument.Statement)
      .filter((one) => one.Principal.Service === CLOUDFRONT && one.Condition.StringEquals['AWS:SourceArn'] === source);
    const ofFunctions = stack
      .all('Lambda::Permission')
      .filter(({ Principal, SourceArn }) => Principal === CLOUDFRONT && SourceArn === source)
      .map(({ Action, FunctionName }) => ({ Effect: 'Allow', Action, Resource: FunctionName }));
    add(CLOUDFRONT, [...ofBuckets, ...ofFunctions]);
  }

  statementsOf(caller) {
    return this.#statements.get(caller) ?? [];
  }

  allows(caller, action, resource) {
    const effects = this.statementsOf(caller)
      .filter(({ Action, Resource }) => anyMatches(Action, action) && anyMatches(Resource, resource))
      .map(({ Effect }) => Effect);
    return caller === OPERATOR || (effects.includes('Allow') && !effects.includes('Deny'));
  }

  /** As `allows`, and a refusal is recorded. */
  check(caller, action, resource) {
    const allowed = this.allows(caller, action, resource);
    if (!allowed) this.denials.push(`${caller} may not ${action} on ${resource}`);
    return allowed;
  }
}

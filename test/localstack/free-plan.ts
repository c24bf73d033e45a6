/** A template less what LocalStack's free plan lacks: CloudFront, with the grants to it, and layers. */
export function forFreePlan({ Resources, Outputs, Parameters, Rules }) {
  const namesCloudFront = (value) => JSON.stringify(value).includes('cloudfront.amazonaws.com');
  const isLacked = ({ Type, Properties }) =>
    Type.startsWith('AWS::CloudFront::') || (Type === 'AWS::Lambda::Permission' && namesCloudFront(Properties));
  const kept = Object.fromEntries(Object.entries(Resources).filter(([, resource]) => !isLacked(resource)));
  const mended = JSON.stringify({ Resources: kept, Outputs, Parameters, Rules }, (key, value) => {
    if (key === 'Layers') return undefined;
    if (key === 'Statement') return value.filter((statement) => !namesCloudFront(statement));
    const id = value?.Ref ?? value?.['Fn::GetAtt']?.[0];
    return id in Resources && !(id in kept) ? id : value;
  });
  return JSON.parse(mended);
}

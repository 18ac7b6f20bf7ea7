import { GrowthBookClient } from "@growthbook/growthbook";
import { type Load, result } from "./ofrep";

const REASONS: Record<string, string> = {
  defaultValue: "STATIC",
  force: "TARGETING_MATCH",
  experiment: "SPLIT",
};

export const load: Load = (document) => {
  // One client for everyone is GrowthBook's advice for servers.
  const client = new GrowthBookClient().initSync({ payload: JSON.parse(document) });
  const keys = Object.keys(client.getFeatures());
  const evaluate = (key: string, user: { attributes: object }) => {
    const { value, source } = client.evalFeature(key, user);
    return result(key, value, REASONS[source]);
  };
  return {
    one: (key, attributes) => evaluate(key, { attributes }),
    all(attributes) {
      const user = { attributes };
      return keys.map((key) => evaluate(key, user));
    },
  };
};

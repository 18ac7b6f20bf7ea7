// The demo project of `npm start`: a small online shop.

export const ENVIRONMENTS = [
  { key: "production", name: "Production" },
  { key: "staging", name: "Staging" },
];

export const SEGMENTS = [
  {
    key: "beta-testers",
    name: "Beta testers",
    rules: [{ if: { field: "email", $endsWith: "@example.com" } }],
    allowList: ["user-7", "user-42"],
  },
];

export const FLAGS = [
  {
    key: "new-checkout",
    name: "New checkout",
    description: "The one-page checkout.",
    type: "boolean",
    defaultValue: false,
    tags: ["checkout"],
    clientVisible: true,
    rules: [
      { description: "Beta testers", if: { $segment: "beta-testers" }, value: true },
      { description: "Paying customers", if: { field: "plan", $in: ["pro", "team"] }, value: true },
      { description: "A quarter of everyone else", value: true, rolloutPercent: 25 },
    ],
  },
  {
    key: "dark-mode",
    name: "Dark mode",
    description: "The dark theme, for the pro plan and for the newest apps.",
    type: "boolean",
    defaultValue: false,
    tags: ["app"],
    clientVisible: true,
    rules: [
      { if: { field: "plan", $equals: "pro" }, value: true },
      { if: { field: "appVersion", $semverGte: "2.4.0" }, value: true },
    ],
  },
  {
    key: "card-payments",
    name: "Card payments",
    description: "Switch this off while the payment provider is down.",
    type: "boolean",
    defaultValue: true,
    tags: ["checkout", "kill-switch"],
  },
  {
    key: "buy-button-text",
    name: "Buy button text",
    description: "Which wording sells more?",
    type: "string",
    defaultValue: "Buy now",
    tags: ["checkout"],
    clientVisible: true,
    rules: [
      {
        split: [
          { variant: "control", value: "Buy now", weight: 50 },
          { variant: "basket", value: "Add to basket", weight: 50 },
        ],
      },
    ],
  },
];

export const CONFIGS = [
  {
    key: "free-shipping-from",
    description: "The order total from which shipping is free.",
    type: "number",
    defaultValue: 50,
    rules: [{ if: { field: "plan", $in: ["pro", "team"] }, value: 0 }],
  },
  {
    key: "search",
    description: "How the product search behaves.",
    type: "json",
    defaultValue: { pageSize: 24, sort: "relevance" },
    jsonSchema: {
      type: "object",
      properties: {
        pageSize: { type: "integer", minimum: 1, maximum: 100 },
        sort: { enum: ["relevance", "price", "newest"] },
      },
      required: ["pageSize", "sort"],
      additionalProperties: false,
    },
  },
];

export const METRICS = [
  { key: "checkout-errors", name: "Checkout errors", kind: "conversion", better: "lower" },
  { key: "revenue", name: "Revenue", event: "purchase", kind: "sum", better: "higher", cap: 500 },
];

/** Staging is ahead of production. */
export const STAGING_STATES = { "new-checkout": { rules: [], defaultValue: true } };

export const SAMPLE_EVALUATION = {
  flag_key: "new-checkout",
  context: { key: "user-123", attributes: { plan: "pro" } },
};

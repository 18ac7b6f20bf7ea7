import {
  Document,
  isCollection,
  LineCounter,
  type Node,
  parseDocument,
  Scalar,
  visit,
  type ScalarTag,
} from "yaml";
import { causeOf, Failure } from "../failure";
import { ExactNumber, JSON_NUMBER, readNumber } from "../json";
import { UNSAFE } from "../terminal/output";

/** As many as a project has flags. The library's own limit would refuse a rule that a hundred of them share. */
const MAX_ALIASES = 10_000;
const NO_JSON_TYPE = /:(set|omap|pairs|binary)$/;

export function parseYaml(text: string, file: string): unknown {
  const lineCounter = new LineCounter();
  const document = parseDocument(text, { lineCounter, merge: true, stringKeys: true, prettyErrors: false });
  const at = (offset: number) => `${file}, line ${lineCounter.linePos(offset).line}`;

  const [problem] = [...document.errors, ...document.warnings];
  if (problem) {
    const message = problem.code === "MULTIPLE_DOCS" ? "a second document starts here" : problem.message;
    throw new Failure(`${at(problem.pos[0])}, is not valid YAML: ${message}.`);
  }
  function requireJsonType({ tag, range }: Node) {
    const type = NO_JSON_TYPE.exec(tag ?? "")?.[1];
    if (type) throw new Failure(`${at(range![0])}: JSON has no !!${type}. Write a list, a mapping or text.`);
  }
  visit(document, {
    Collection: (_, collection) => requireJsonType(collection),
    Alias(_, alias, path) {
      // Resolving each alias would search the whole document each time.
      if (path.some((around) => isCollection(around) && around.anchor === alias.source))
        throw new Failure(`${at(alias.range![0])}: *${alias.source} is inside what it stands for.`);
    },
    Scalar(_, scalar) {
      requireJsonType(scalar);
      const { value, source = "", range } = scalar;
      if (value instanceof Date) scalar.value = source;
      if (typeof value !== "number") return;
      if (!JSON_NUMBER.test(source)) {
        throw new Failure(
          `${at(range![0])}: YAML reads ${source} as the number ${value}. Write that, or put it in quotes if it is text.`,
        );
      }
      scalar.value = readNumber(source);
    },
  });
  try {
    return document.toJS({ maxAliasCount: MAX_ALIASES });
  } catch (error) {
    throw new Failure(`${file} is not valid YAML: ${causeOf(error)}.`);
  }
}

const EXACT_NUMBER: ScalarTag = {
  tag: "tag:yaml.org,2002:float",
  default: true,
  identify: (value) => value instanceof ExactNumber,
  resolve: readNumber,
  stringify: ({ value }) => String(value),
};

export function toYaml(value: unknown): string {
  // With `compat`, words such as "no" are quoted, which older readers would take for booleans.
  const document = new Document(value, { customTags: [EXACT_NUMBER], compat: "yaml-1.1" });
  visit(document, {
    Scalar(_, scalar) {
      // Only there can they be escaped.
      if (typeof scalar.value === "string" && scalar.value.match(UNSAFE)) scalar.type = Scalar.QUOTE_DOUBLE;
    },
  });
  return document.toString({ lineWidth: 0, doubleQuotedAsJSON: true });
}

// Finds the stretch of a JSON text that a problem is about.

import { jsonLanguage } from "@codemirror/lang-json";

interface Place {
  from: number;
  to: number;
}

type SyntaxNode = ReturnType<typeof jsonLanguage.parser.parse>["topNode"];

function childOf(node: SyntaxNode, step: string, text: string): SyntaxNode | null | undefined {
  if (node.name === "Object") {
    const nameOf = ({ firstChild }: SyntaxNode) => JSON.parse(text.slice(firstChild!.from, firstChild!.to));
    return node.getChildren("Property").findLast((property) => nameOf(property) === step)?.lastChild;
  }
  const items: SyntaxNode[] = [];
  for (let child = node.firstChild; child; child = child.nextSibling) {
    if (!["[", "]", ","].includes(child.name)) items.push(child);
  }
  return items[Number(step)];
}

/** A syntax error if there is one, else as much of the JSON Pointer as the text has. */
export function placeOf(pointer: string, text: string): Place {
  const tree = jsonLanguage.parser.parse(text);
  const cursor = tree.cursor();
  while (cursor.next()) {
    if (!cursor.type.isError) continue;
    return { from: Math.max(cursor.from - 1, 0), to: Math.min(cursor.to + 1, text.length) };
  }

  let node = tree.topNode.firstChild ?? tree.topNode;
  for (const step of pointer.split("/").slice(1)) {
    const child = childOf(node, step.replaceAll("~1", "/").replaceAll("~0", "~"), text);
    if (!child) break;
    node = child;
  }
  return { from: node.from, to: node.to };
}

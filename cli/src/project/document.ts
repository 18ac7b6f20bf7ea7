// A project's document, as a file holds it.

import { Failure } from "../failure";
import { parseData } from "../files/data";
import { nameOf, readText } from "../files/text";
import type { ProjectDocument } from "../instance/types";
import { isObject } from "../json";

/** The server checks the rest, and names what is wrong. */
export async function readDocument(file: string): Promise<ProjectDocument> {
  const data = await parseData(await readText(file), nameOf(file));
  if (!isObject(data) || !("formatVersion" in data)) {
    throw new Failure(
      `${nameOf(file)} is not a project's document: it has no "formatVersion". ` +
        "`burgee export` writes one, and `burgee import` reads Unleash's and LaunchDarkly's files.",
    );
  }
  // It is there for editors.
  const { $schema: _, ...document } = data;
  return document as unknown as ProjectDocument;
}

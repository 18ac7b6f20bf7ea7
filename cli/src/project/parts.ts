// Divides a document that is too large for one request into documents that can be applied one after another.

import { Failure } from "../failure";
import type { FlagDocument, ProjectDocument, SegmentDocument } from "../instance/types";
import { ExactNumber, isObject, toJson } from "../json";

const MIB = 1024 * 1024;

/** The server's limits on a body. */
const REQUEST = { bytes: 16 * MIB, values: 520_000 };
/** A write may change 12 MiB, which counts old values as well as new, and 256 bytes for each state. */
const PART = { bytes: 4 * MIB, values: 400_000 };
const BYTES_PER_STATE = 256;

type List = "segments" | "flags";
type Entry = FlagDocument | SegmentDocument;
type Size = typeof PART;

function countValues(value: unknown): number {
  if (typeof value !== "object" || value === null || value instanceof ExactNumber) return 1;
  return Object.values(value).reduce((sum: number, member) => sum + countValues(member), 1);
}

const sizeOf = (value: unknown): Size => ({
  bytes: Buffer.byteLength(toJson(value)),
  values: countValues(value),
});
const fits = (size: Size, limit: Size) => size.bytes <= limit.bytes && size.values <= limit.values;
const sum = (a: Size, b: Size) => ({ bytes: a.bytes + b.bytes, values: a.values + b.values });

const weightOf = (entry: Entry) =>
  sum(sizeOf(entry), {
    bytes: BYTES_PER_STATE * (1 + Object.keys(entry.environments ?? {}).length),
    values: 0,
  });

export const fitsOneRequest = (document: ProjectDocument) => fits(sizeOf(document), REQUEST);

/** Applying an entry without its states leaves them as they are. */
export const withoutStates = <E extends Entry>(entry: E): E => ({ ...entry, environments: undefined });

/** Whether its lists are well enough formed to be divided. If not, the server should say what is wrong. */
export const isDivisible = ({ segments, flags }: ProjectDocument) =>
  [segments, flags].every((list) => Array.isArray(list) && list.every(isObject));

function segmentsIn(condition: unknown): string[] {
  if (Array.isArray(condition)) return condition.flatMap(segmentsIn);
  if (!isObject(condition)) return [];
  const { $segment, $and, $or, $not } = condition;
  return typeof $segment === "string" ? [$segment] : segmentsIn([$and, $or, $not]);
}

/** The keys of the segments that an entry's rules use, and of its prerequisites. */
function usedBy(entry: Entry): Record<List, string[]> {
  const states = Object.values<unknown>(entry.environments ?? {}).filter(isObject);
  const members = (name: string) => states.flatMap((state) => state[name]).filter(isObject);
  return {
    segments: segmentsIn(members("rules").map((rule) => rule.if)),
    flags: members("prerequisites").map(({ key }) => String(key)),
  };
}

/** Each entry after those that it uses. */
function inOrderOfUse(list: List, entries: Entry[]): Entry[] {
  const waiting = new Map<string, Entry>();
  for (const entry of entries) {
    // The server would not notice, if the two were in different parts.
    if (waiting.has(entry.key)) throw new Failure(`${list}: "${entry.key}" is in the list twice; keep one`);
    waiting.set(entry.key, entry);
  }
  const ordered: Entry[] = [];
  function take(key: string) {
    const entry = waiting.get(key);
    if (!entry) return;
    waiting.delete(key);
    usedBy(entry)[list].forEach(take);
    ordered.push(entry);
  }
  for (const { key } of entries) take(key);
  return ordered;
}

/** An entry too heavy for a part, such as a segment with long key lists, goes one environment at a time. */
function piecesOf(entry: Entry): Entry[] {
  const states = Object.entries(entry.environments ?? {});
  if (states.length < 2 || fits(weightOf(entry), PART)) return [entry];
  return states.map(([environment, state]) => ({ ...entry, environments: { [environment]: state } }));
}

export function divide(document: ProjectDocument): ProjectDocument[] {
  const parts: ProjectDocument[] = [];
  let size = PART;
  for (const list of ["segments", "flags"] as const) {
    for (const entry of inOrderOfUse(list, document[list])) {
      for (const [index, piece] of piecesOf(entry).entries()) {
        const weight = weightOf(piece);
        size = sum(size, weight);
        // A part cannot hold a key twice.
        if (index > 0 || !fits(size, PART)) {
          parts.push({ ...document, segments: [], flags: [] });
          size = weight;
        }
        (parts.at(-1)![list] as Entry[]).push(piece);
      }
    }
  }
  return parts.length > 0 ? parts : [document];
}

/** A dry run saves no earlier part, so a part must bring the definitions of what it uses. */
export function standingAlone(part: ProjectDocument, whole: ProjectDocument): ProjectDocument {
  const uses = [...part.segments, ...part.flags].map(usedBy);
  function completed<E extends Entry>(list: List, own: E[], all: E[]) {
    const missing = new Set(uses.flatMap((used) => used[list]));
    for (const { key } of own) missing.delete(key);
    return [...all.filter(({ key }) => missing.has(key)).map(withoutStates), ...own];
  }
  return {
    ...part,
    segments: completed("segments", part.segments, whole.segments),
    flags: completed("flags", part.flags, whole.flags),
  };
}

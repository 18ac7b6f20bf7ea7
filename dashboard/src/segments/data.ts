import { apiQuery } from "../api/hooks";

/** An environment's segments with their rules, and with counts in place of their key lists. */
export const segmentsQuery = (envId: string) =>
  apiQuery("GET /envs/{envId}/segments", { envId, query: { countsOnly: true } });

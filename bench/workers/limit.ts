// What no evaluator can beat: it reads the request, and sends an answer that was written beforehand.

export function canned(one: string, all: string): ExportedHandler {
  const [oneBytes, allBytes] = [one, all].map((text) => new TextEncoder().encode(text));
  const init = { headers: { "Content-Type": "application/json" } };
  return {
    async fetch(request) {
      await request.arrayBuffer();
      return new Response(request.url.endsWith("/flags") ? allBytes : oneBytes, init);
    },
  };
}

/** Runs in the browser. It starts from the flags that the page was rendered with, and never shows older ones. */
export const SCRIPT = `
const { url, key, context } = JSON.parse(document.body.dataset.burgee);
let flags = JSON.parse(document.getElementById("flags").textContent);

function render() {
  document.body.classList.toggle("dark", flags.values["dark-mode"] === true);
  document.querySelector("h1").textContent = flags.values.banner ?? "Welcome";
}

async function refresh(minVersion) {
  const response = await fetch(url + "/ofrep/v1/evaluate/flags?flagConfigEtag=" + minVersion, {
    method: "POST",
    headers: { "X-API-Key": key },
    body: JSON.stringify({ context }),
  });
  if (!response.ok) return;
  const results = (await response.json()).flags;
  const version = Number(response.headers.get("X-Ruleset-Version"));
  if (version < flags.version) return; // Answers can overtake each other.
  flags = { version, values: Object.fromEntries(results.map((flag) => [flag.key, flag.value])) };
  render();
}

const stream = new EventSource(url + "/ofrep/v1/events?api_key=" + key);
stream.addEventListener("open", () => refresh(flags.version));
stream.addEventListener("message", (event) => refresh(JSON.parse(event.data).etag));
`;

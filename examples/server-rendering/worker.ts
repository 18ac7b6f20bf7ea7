// Renders a page with one person's flags already applied. The script in it then follows changes.

import { connect } from "@burgee/sdk";
import { SCRIPT } from "./script";

interface Env {
  FLAGS: Fetcher;
  SDK_KEY: string;
  BURGEE_URL: string;
  CLIENT_KEY: string;
}

const escapeHtml = (text: string) => text.replace(/[&<>"']/g, (mark) => `&#${mark.charCodeAt(0)};`);

export default {
  async fetch(request: Request, env: Env, ctx: ExecutionContext): Promise<Response> {
    const flags = await connect({ service: env.FLAGS, key: env.SDK_KEY, ctx, cf: request.cf });
    // A real application knows the person from its session.
    const context = { targetingKey: new URL(request.url).searchParams.get("user") ?? "anonymous" };
    const { values, json } = flags.forPage(context);
    const settings = JSON.stringify({ url: env.BURGEE_URL, key: env.CLIENT_KEY, context });

    const page = `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<title>Burgee</title>
<style>.dark { background: #111; color: #eee }</style>
<body class="${values["dark-mode"] === true ? "dark" : ""}" data-burgee="${escapeHtml(settings)}">
<h1>${escapeHtml(String(values.banner ?? "Welcome"))}</h1>
<script type="application/json" id="flags">${json}</script>
<script type="module">${SCRIPT}</script>`;
    // The page is one person's, so no shared cache may keep it.
    return new Response(page, {
      headers: { "Content-Type": "text/html", "Cache-Control": "private, no-cache" },
    });
  },
};

import { defineConfig } from "vite";

export default defineConfig({
  build: {
    outDir: "../build/dashboard",
    emptyOutDir: true,
    // The Content-Security-Policy allows no data: addresses.
    assetsInlineLimit: 0,
    // The first versions that keep 64-bit integers exact in JSON and have light-dark().
    target: ["chrome123", "firefox135", "safari18.4"],
    chunkSizeWarningLimit: 800,
    license: { fileName: "licenses.md" },
    rolldownOptions: { checks: { moduleLevelDirective: false } },
  },
});

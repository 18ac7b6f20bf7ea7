// Measures the isolate's wasm instance, whose memory and table grow but never shrink.

let instance;

WebAssembly.Instance = new Proxy(WebAssembly.Instance, {
  construct: (Instance, args) => (instance = new Instance(...args)),
});

/** What Cloudflare does to the instance when it kills a request at its CPU limit. */
export function markTerminated() {
  const { memory, __instance_terminated: address } = instance.exports;
  new Int32Array(memory.buffer)[address.value / 4] = 1;
}

/** `references` is the room for the JavaScript objects that Rust holds. */
export const wasmMemory = () => ({
  bytes: instance.exports.memory.buffer.byteLength,
  references: instance.exports.__wbindgen_externrefs.length,
});

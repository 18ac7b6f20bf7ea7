// Measures the isolate's wasm instance, whose memory and table grow but never shrink.

let instance;

WebAssembly.Instance = new Proxy(WebAssembly.Instance, {
  construct: (Instance, args) => (instance = new Instance(...args)),
});

/** `references` is the room for the JavaScript objects that Rust holds. */
export const wasmMemory = () => ({
  bytes: instance.exports.memory.buffer.byteLength,
  references: instance.exports.__wbindgen_externrefs.length,
});

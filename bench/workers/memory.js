// Runs the built Worker unchanged, and tells how large its wasm memory has grown.

let memory;

WebAssembly.Instance = class extends WebAssembly.Instance {
  /** @param {ConstructorParameters<typeof WebAssembly.Instance>} args */
  constructor(...args) {
    super(...args);
    memory = this.exports.memory;
  }
};

export const wasmMemory = { fetch: () => Response.json(memory.buffer.byteLength) };

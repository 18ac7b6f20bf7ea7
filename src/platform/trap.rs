//! The Rust half of `entry/recovery.ts`.

use wasm_bindgen::prelude::*;
use worker::js_sys::Function;

#[wasm_bindgen(raw_module = "burgee:traps")]
extern "C" {
    /// Gives the function that calls it off.
    #[wasm_bindgen(js_name = closeOnTrap)]
    fn close_on_trap(target: &JsValue) -> Function;

    /// Ends whatever an earlier instance left in flight. Each instance calls it as it starts.
    #[wasm_bindgen(js_name = announceTrap)]
    pub fn end_earlier_work();
}

/// Does nothing, as cheaply as can be. Calling it has the bindings replace an instance that is dead.
#[wasm_bindgen(js_name = checkInstance)]
pub fn check_instance() {}

/// While this lives, JavaScript calls the target's `close()` if the instance traps. A trap runs no `Drop`.
pub struct CloseOnTrap {
    cancel: Function,
}

impl CloseOnTrap {
    pub fn new(target: &JsValue) -> Self {
        Self { cancel: close_on_trap(target) }
    }
}

impl Drop for CloseOnTrap {
    fn drop(&mut self) {
        let _ = self.cancel.call0(&JsValue::NULL);
    }
}

//! One JSON object a line. Callers pass no secrets, query strings or context attributes.

use std::fmt::Display;

use serde_json::{Value, json};

fn line(level: &str, event: &str, request_id: &str, fields: Value) -> String {
    let mut line = json!({ "level": level, "event": event, "requestId": request_id });
    if let (Value::Object(line), Value::Object(fields)) = (&mut line, fields) {
        line.extend(fields);
    }
    line.to_string()
}

pub fn info(event: &str, request_id: &str, fields: Value) {
    worker::console_log!("{}", line("info", event, request_id, fields));
}

pub fn error(event: &str, request_id: &str, fields: Value) {
    worker::console_error!("{}", line("error", event, request_id, fields));
}

/// For a failure that Burgee works around.
pub fn warn(event: &str, request_id: &str, cause: &dyn Display) {
    let cause = cause.to_string();
    // A JavaScript error brings its stack, which names only generated code.
    let cause = cause.split("\n    at ").next();
    worker::console_warn!("{}", line("warn", event, request_id, json!({ "cause": cause })));
}

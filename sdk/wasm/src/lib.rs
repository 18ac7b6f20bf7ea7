//! The exports that `sdk/src/instance.ts` calls. Only numbers cross: text comes in through the input buffer, and
//! goes out through [`output_address`]. A function that gives text gives its length.

#![expect(unsafe_code, reason = "an export needs `no_mangle`; there is no unsafe block")]

mod attributes;
mod descriptions;
mod served;
mod state;

use std::cell::RefCell;

use burgee_serving::Audience;
use state::InstanceState;

/// In place of a row or a length: the input could not be read.
const UNREADABLE: usize = usize::MAX;

thread_local! {
    static STATE: RefCell<InstanceState> = RefCell::default();
}

#[expect(clippy::cast_possible_truncation, reason = "JavaScript's times are whole milliseconds")]
fn milliseconds(time: f64) -> i64 {
    time as i64
}

fn give_text(write: impl FnOnce(&mut InstanceState) -> Option<String>) -> usize {
    STATE.with_borrow_mut(|state| {
        state.output = write(state).unwrap_or_default();
        state.output.len()
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn resize_input(bytes: usize) -> usize {
    STATE.with_borrow_mut(|state| state.input.resize(bytes))
}

#[unsafe(no_mangle)]
pub extern "C" fn output_address() -> usize {
    STATE.with_borrow(|state| state.output.as_ptr().expose_provenance())
}

/// Compiles a ruleset's document without serving it yet. Gives its description, or `{"error"}`.
#[unsafe(no_mangle)]
pub extern "C" fn prepare(length: usize, now: f64) -> usize {
    give_text(|state| {
        Some(state.prepare(length, milliseconds(now)).unwrap_or_else(|error| descriptions::failure(&error)))
    })
}

/// Serves what [`prepare`] compiled.
#[unsafe(no_mangle)]
pub extern "C" fn adopt() {
    STATE.with_borrow_mut(InstanceState::adopt);
}

/// The numbers of the attributes that one flag reads.
#[unsafe(no_mangle)]
pub extern "C" fn describe_attributes(flag_index: usize) -> usize {
    give_text(|state| descriptions::attributes(state.served()?, flag_index))
}

#[unsafe(no_mangle)]
pub extern "C" fn describe_row(row: usize) -> usize {
    give_text(|state| Some(descriptions::outcome(state.served()?.ruleset().outcomes().get(row)?)))
}

/// Sets where later evaluations come from.
#[unsafe(no_mangle)]
pub extern "C" fn set_geo(length: usize) {
    STATE.with_borrow_mut(|state| state.set_geo(length));
}

/// Gives the row.
#[unsafe(no_mangle)]
pub extern "C" fn evaluate(flag_index: usize, length: usize, now: f64) -> usize {
    STATE.with_borrow_mut(|state| state.evaluate(flag_index, length, milliseconds(now)).unwrap_or(UNREADABLE))
}

/// Gives the address of a row for each flag that the audience sees, in key order.
#[unsafe(no_mangle)]
pub extern "C" fn evaluate_all(is_for_client: bool, length: usize, now: f64) -> usize {
    let audience = if is_for_client { Audience::ClientVisible } else { Audience::Everything };
    STATE.with_borrow_mut(|state| {
        let rows = state.evaluate_all(audience, length, milliseconds(now));
        rows.map_or(UNREADABLE, |rows| rows.as_ptr().expose_provenance())
    })
}

/// The report to send now, or nothing. The input is an id for it, in case it is a new one.
#[unsafe(no_mangle)]
pub extern "C" fn start_report(length: usize, now: f64) -> usize {
    give_text(|state| serde_json::to_string(&state.start_report(length, milliseconds(now))?).ok())
}

/// Unless `is_settled`, the same report goes again.
#[unsafe(no_mangle)]
pub extern "C" fn finish_report(is_settled: bool) {
    STATE.with_borrow_mut(|state| {
        state.output = String::new();
        if is_settled { state.outbox.acknowledge() } else { state.outbox.note_failure() }
    });
}

/// Whether anything that has been counted is still to be acknowledged.
#[unsafe(no_mangle)]
pub extern "C" fn has_unreported() -> bool {
    STATE.with_borrow_mut(|state| {
        state.collect_counts();
        !state.outbox.is_empty()
    })
}

/// Whether anything is left over for the report after the one that was last started.
#[unsafe(no_mangle)]
pub extern "C" fn has_waiting() -> bool {
    STATE.with_borrow(|state| state.outbox.has_waiting())
}

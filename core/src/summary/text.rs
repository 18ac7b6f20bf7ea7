//! Names, values, numbers, lists and times as a sentence shows them.

use chrono::{Datelike, Month, Timelike};
use serde_json::{Number, Value};

use crate::model::Timestamp;

/// Of one name or value. Any key fits.
pub const SHOWN_CHARS: usize = 128;
/// Of one list.
pub const SHOWN_ITEMS: usize = 5;

/// Characters that take no room, and come along when text is pasted.
pub fn is_invisible(c: char) -> bool {
    matches!(c, '\u{200b}' | '\u{2060}' | '\u{feff}')
}

/// Spells out what could break a line, steer a terminal, reverse the text around it or go unseen.
pub fn escaped(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for c in text.chars() {
        let steers_layout = matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
        if c.is_control() || steers_layout || is_invisible(c) {
            shown.extend(c.escape_default());
        } else {
            shown.push(c);
        }
    }
    shown
}

pub fn cut_to(text: &str, chars: usize) -> String {
    match text.char_indices().nth(chars) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.into(),
    }
}

pub fn cut(text: &str) -> String {
    cut_to(text, SHOWN_CHARS)
}

pub fn quoted(text: &str) -> String {
    format!("\"{}\"", cut(text))
}

/// Text is in quotes, and anything else is JSON.
pub fn value(value: &Value) -> String {
    match value {
        Value::String(text) => quoted(text),
        Value::Number(number) => decimal(number),
        other => cut(&other.to_string()),
    }
}

/// Text as it is, and anything else as JSON.
pub fn name(name: &Value) -> String {
    name.as_str().map_or_else(|| value(name), cut)
}

/// One word needs no quotes, unless it could be taken for a number, a boolean or null.
pub fn word(text: &str) -> String {
    let is_one_word = text.chars().all(|c| c.is_alphanumeric() || "-_.@:/+*$".contains(c));
    let is_plain = is_one_word && !text.is_empty() && !text.ends_with('.');
    if is_plain && serde_json::from_str::<Value>(text).is_err() { cut(text) } else { quoted(text) }
}

/// What a condition compares with.
pub fn literal(literal: &Value) -> String {
    literal.as_str().map_or_else(|| value(literal), word)
}

fn decimal(number: &Number) -> String {
    let text = number.to_string();
    text.strip_suffix(".0").unwrap_or(&text).into()
}

pub fn percent(share: &Value) -> String {
    format!("{}%", value(share))
}

/// As in "5,000".
pub fn grouped(count: usize) -> String {
    match count {
        0..1000 => count.to_string(),
        _ => format!("{},{:03}", grouped(count / 1000), count % 1000),
    }
}

/// As in "1 key" and "5,000 keys".
pub fn counted(count: usize, noun: &str) -> String {
    format!("{} {noun}{}", grouped(count), if count == 1 { "" } else { "s" })
}

/// As in "a, b and c".
pub fn series(mut items: Vec<String>, conjunction: &str) -> String {
    let last = items.pop().unwrap_or_default();
    if items.is_empty() { last } else { format!("{} {conjunction} {last}", items.join(", ")) }
}

/// The same for a list of any length, as in "a, b, c, d, e or 12 more".
pub fn listed(items: impl ExactSizeIterator<Item = String>, conjunction: &str) -> String {
    let more = items.len().saturating_sub(SHOWN_ITEMS);
    let rest = (more > 0).then(|| format!("{} more", grouped(more)));
    series(items.take(SHOWN_ITEMS).chain(rest).collect(), conjunction)
}

/// As in "1 March 2027 at 09:00 UTC".
pub fn time(at: Timestamp) -> String {
    let at = at.instant();
    let month = u8::try_from(at.month()).ok().and_then(|number| Month::try_from(number).ok());
    let month = month.map_or("", |month| month.name());
    let seconds = match (at.second(), at.timestamp_subsec_millis()) {
        (0, 0) => String::new(),
        (second, 0) => format!(":{second:02}"),
        (second, ms) => format!(":{second:02}.{ms:03}"),
    };
    format!("{} {month} {} at {:02}:{:02}{seconds} UTC", at.day(), at.year(), at.hour(), at.minute())
}

/// A time in JSON: RFC 3339, a date or Unix milliseconds.
pub fn instant(instant: &Value) -> String {
    const END_OF_YEAR_9999_MS: i64 = 253_402_300_800_000;
    let at = match instant {
        Value::String(text) => Timestamp::try_from(text.clone()).ok(),
        other => other.as_i64().filter(|ms| (0..END_OF_YEAR_9999_MS).contains(ms)).map(Timestamp::from_ms),
    };
    at.map_or_else(|| name(instant), time)
}

/// A field's name in words: `strictRateLimit` and `strict_rate_limit` give "strict rate limit".
pub fn spaced(identifier: &str) -> String {
    let mut spaced = String::new();
    for c in cut(identifier).chars() {
        if c.is_ascii_uppercase() && !spaced.is_empty() {
            spaced.push(' ');
        }
        spaced.push(if matches!(c, '_' | '.') { ' ' } else { c.to_ascii_lowercase() });
    }
    spaced
}

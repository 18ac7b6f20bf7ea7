//! A file's own text, as a message shows it.

/// Quotes a file's text for a message, cut short if it is long.
pub fn quote(text: &str) -> String {
    format!("{:?}", shorten(text))
}

pub fn shorten(text: &str) -> String {
    match text.char_indices().nth(128) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.into(),
    }
}

//! Turns a file into JSON from the other forms in which people keep it, or says what it is.

use std::{borrow::Cow, io};

use serde::de::Error as _;
use serde_json::value::RawValue;

/// Converting takes several times a file's size in memory. Files that large come from an API, as plain JSON.
const MAX_CONVERTED_BYTES: usize = 2 << 20;

/// Reads JSON, JSON with comments or trailing commas, and YAML; also inside a Markdown fence or as the one
/// event of a saved stream. Plain JSON is returned as it is.
pub fn to_json(text: &str) -> Result<Cow<'_, str>, String> {
    let text = text.trim_start_matches('\u{feff}');
    if text.trim().is_empty() {
        return Err("The file is empty.".into());
    }
    let Err(error) = serde_json::from_str::<&RawValue>(text) else { return Ok(text.into()) };
    if text.len() > MAX_CONVERTED_BYTES {
        return Err(format!(
            "The file is not valid JSON: {error}. YAML and comments are read only up to {} MiB; convert it to JSON.",
            MAX_CONVERTED_BYTES >> 20
        ));
    }
    let text = unwrap_stream(unwrap_fence(text)?)?;
    let start = text.trim_start();
    if start.starts_with('<') {
        return Err(
            "The file is HTML or XML, perhaps a sign-in or error page. Download the JSON again.".into()
        );
    }
    if start.starts_with(['{', '[', '/']) { without_comments(text) } else { from_yaml(text) }.map(Cow::Owned)
}

fn unwrap_fence(text: &str) -> Result<&str, String> {
    let at_line_start = |(at, _): &(usize, &str)| *at == 0 || text[..*at].ends_with('\n');
    let fences: Vec<usize> = text.match_indices("```").filter(at_line_start).map(|(at, _)| at).collect();
    match fences[..] {
        [] => Ok(text),
        [open, close] => Ok(text[open..close].split_once('\n').map_or("", |(_, inside)| inside)),
        _ => Err(
            "The file is Markdown without exactly one whole ``` block. Send only what is inside the block."
                .into(),
        ),
    }
}

fn unwrap_stream(text: &str) -> Result<&str, String> {
    if !text.lines().any(|line| line.starts_with("event:")) {
        return Ok(text);
    }
    let mut events = text.lines().filter_map(|line| line.strip_prefix("data:"));
    match (events.next(), events.next()) {
        (Some(data), None) => Ok(data),
        _ => Err("The file is a stream of changes. Save it again, and stop after its first event.".into()),
    }
}

/// Comments become spaces, so an error's line and column still hold.
fn without_comments(text: &str) -> Result<String, String> {
    let mut json = text.to_owned();
    let stripped = json_strip_comments::strip(&mut json);
    serde_json::from_str::<&RawValue>(&json)
        .map_err(|error| format!("The file is not valid JSON: {error}."))?;
    stripped.map_err(|_| "The file is not valid JSON: a comment does not end.")?;
    Ok(json)
}

fn from_yaml(text: &str) -> Result<String, String> {
    // Without strict booleans, LaunchDarkly's `on` and the country `NO` would both be read as one.
    let options = serde_saphyr::options! { strict_booleans: true, leading_zero_numbers_as_strings: true, with_snippet: false };
    let mut json = LimitedBuffer::default();
    serde_saphyr::with_deserializer_from_str_with_options(text, options, |yaml| {
        serde_transcode::transcode(yaml, &mut serde_json::Serializer::new(&mut json))
            .map_err(serde_saphyr::Error::custom)
    })
    .map_err(|error| {
        format!(
            "The file is neither JSON nor valid YAML: {}.",
            error.to_string().chars().take(300).collect::<String>()
        )
    })?;
    Ok(String::from_utf8_lossy(&json.bytes).into_owned())
}

/// YAML's aliases let a small file stand for a huge one.
#[derive(Default)]
struct LimitedBuffer {
    bytes: Vec<u8>,
}

impl io::Write for LimitedBuffer {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.bytes.len() + bytes.len() > 2 * MAX_CONVERTED_BYTES {
            return Err(io::Error::other("its aliases make it too large"));
        }
        self.bytes.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

//! Reads a request's body as text, within limits, however it was saved.

use futures_util::StreamExt;
use http::header;
use worker::{ByteStream, Request};

use crate::{
    error::{ApiError, ApiResult, Code},
    limits::BODY_VALUES,
    platform::{
        clock,
        memory::{BYTES_PER_JSON_BYTE, BYTES_PER_JSON_VALUE, MemoryClaim, NoRoom, STALL_MS},
    },
};

/// `serde_json` would read this member's text as more JSON, with no limit on the depth.
const RESERVED: &str = "$serde_json::private::RawValue";

pub async fn read(request: &mut Request, limit: usize, memory: &MemoryClaim) -> ApiResult<String> {
    let bytes = read_bytes(request, limit, memory).await?;
    if let Some(kind) = archive_kind(&bytes) {
        let sentence =
            format!("The body is a {kind} archive. Unpack it, and send the file inside uncompressed.");
        return Err(Code::InvalidRequest.because(sentence));
    }
    let text = decode(bytes).ok_or_else(|| {
        Code::InvalidRequest.because("The body cannot be read as text. Save it as UTF-8, uncompressed.")
    })?;
    let values = count_marks(&text, b",[{");
    if values > BODY_VALUES {
        return Err(
            Code::PayloadTooLarge.because(format!("The body holds more than {BODY_VALUES} JSON values."))
        );
    }
    memory.grow(values * BYTES_PER_JSON_VALUE).map_err(|NoRoom| ApiError::busy())?;
    Ok(text)
}

async fn read_bytes(request: &mut Request, limit: usize, memory: &MemoryClaim) -> ApiResult<Vec<u8>> {
    let too_large = || {
        let (size, unit) = if limit < 1 << 20 { (limit >> 10, "KiB") } else { (limit >> 20, "MiB") };
        Code::PayloadTooLarge.because(format!("The body is over this route's limit of {size} {unit}."))
    };
    let declared = declared_length(request).unwrap_or(0);
    if declared > limit {
        return Err(too_large());
    }
    if request.inner().body().is_none() {
        return Ok(Vec::new());
    }
    let mut chunks = request.stream().map_err(ApiError::internal)?;
    // Growing by steps would leave as much again behind in wasm memory, which never shrinks.
    let mut kept = memory.grow(declared * BYTES_PER_JSON_BYTE).map(|()| Vec::with_capacity(declared));
    let mut received = 0;
    // A body with no room is still read to its end, or its sender might see a broken connection and no answer.
    while let Some(chunk) = next_chunk(&mut chunks, memory).await? {
        let unclaimed = (received + chunk.len()).saturating_sub(received.max(declared));
        received += chunk.len();
        if received > limit {
            return Err(too_large());
        }
        kept = kept.and_then(|mut bytes| {
            memory.grow(unclaimed * BYTES_PER_JSON_BYTE)?;
            bytes.extend(chunk);
            Ok(bytes)
        });
    }
    kept.map_err(|NoRoom| ApiError::busy())
}

fn declared_length(request: &Request) -> Option<usize> {
    let length: u64 = request.headers().get(header::CONTENT_LENGTH.as_str()).ok()??.parse().ok()?;
    Some(usize::try_from(length).unwrap_or(usize::MAX))
}

/// A large body that has stalled is given up, so that its memory is free again.
async fn next_chunk(chunks: &mut ByteStream, memory: &MemoryClaim) -> ApiResult<Option<Vec<u8>>> {
    let next = if memory.is_heavy() {
        clock::within(STALL_MS, chunks.next()).await
    } else {
        Some(chunks.next().await)
    };
    next.and_then(|next| next.transpose().ok())
        .ok_or_else(|| Code::InvalidRequest.because("The body ended before it was complete."))
}

fn archive_kind(bytes: &[u8]) -> Option<&'static str> {
    match bytes {
        [b'P', b'K', 3, 4, ..] => Some("zip"),
        [0x1F, 0x8B, ..] => Some("gzip"),
        _ => matches!(bytes.get(257..265), Some(b"ustar\x0000" | b"ustar  \0")).then_some("tar"),
    }
}

/// JSON starts with an ASCII character, so a zero byte beside it marks UTF-16 even with no byte-order mark.
fn decode(bytes: Vec<u8>) -> Option<String> {
    let utf16 = |unit: fn([u8; 2]) -> u16| {
        let (pairs, rest) = bytes.as_chunks::<2>();
        char::decode_utf16(pairs.iter().copied().map(unit))
            .collect::<Result<_, _>>()
            .ok()
            .filter(|_| rest.is_empty())
    };
    let mut text: String = match bytes.as_slice() {
        [0xFF, 0xFE, ..] | [1..=0x7F, 0, ..] => utf16(u16::from_le_bytes)?,
        [0xFE, 0xFF, ..] | [0, 1..=0x7F, ..] => utf16(u16::from_be_bytes)?,
        _ => String::from_utf8(bytes).ok()?,
    };
    text.drain(..text.len() - text.trim_start_matches('\u{feff}').len());
    Some(text)
}

/// For JSON that is about to be parsed into trees, of at most `limit` objects and arrays.
pub fn check_tree(json: &str, limit: usize) -> ApiResult<()> {
    check_names(json)?;
    if json.len() > limit && count_marks(json, b"[{") > limit {
        let sentence = format!("This holds more than {limit} JSON objects and arrays.");
        return Err(Code::PayloadTooLarge.because(sentence));
    }
    Ok(())
}

/// The reserved name holds no quote, so however it is escaped it is all that stands between two.
pub fn check_names(json: &str) -> ApiResult<()> {
    let spells_it = |text: &str| {
        text == RESERVED
            || text.contains("\\u")
                && serde_json::from_str::<String>(&format!("\"{text}\"")).is_ok_and(|name| name == RESERVED)
    };
    let mut previous = "";
    for piece in json.split('"') {
        if piece.trim_start().starts_with(':') && spells_it(previous) {
            let sentence = format!("A member cannot be named {RESERVED:?}. Rename it.");
            return Err(Code::InvalidRequest.because(sentence));
        }
        previous = piece;
    }
    Ok(())
}

/// How often `marks` appear outside strings.
fn count_marks(json: &str, marks: &[u8]) -> usize {
    let (mut count, mut in_string, mut bytes) = (0, false, json.bytes());
    while let Some(byte) = bytes.next() {
        match byte {
            b'"' => in_string = !in_string,
            b'\\' => drop(bytes.next()),
            _ if !in_string && marks.contains(&byte) => count += 1,
            _ => {}
        }
    }
    count
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_common_encoding_reads_as_the_same_text() {
        let clean = r#"{"name":"größe 😀"}"#;
        for text in [clean.to_owned(), format!("\u{feff}{clean}")] {
            let little = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
            let big = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
            for bytes in [text.clone().into_bytes(), little, big] {
                assert_eq!(decode(bytes).as_deref(), Some(clean));
            }
        }
        assert_eq!(decode(b"{\"name\":\"gr\xf6\xdfe\"}".to_vec()), None);
    }

    #[test]
    fn punctuation_inside_strings_is_not_counted() {
        assert_eq!(count_marks(r#"{"a":[1,"x,\",[y"]}"#, b",[{"), 3);
    }
}

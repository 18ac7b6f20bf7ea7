//! The narrow way between JavaScript and wasm: text goes into one buffer, and a row's number comes back.
//!
//! Allocating for each call, and reading a result back as text, both cost more than evaluating does. So the host
//! asks for each row's text once, and keeps it. The other half is `sdk/src/crossing.ts`.

/// Room for an ordinary request or context.
const USUAL_BYTES: usize = 64 * 1024;

/// Memory that JavaScript writes to between calls.
#[derive(Default)]
pub struct InputBuffer(Vec<u8>);

impl InputBuffer {
    pub const fn new() -> Self {
        Self(Vec::new())
    }

    /// Makes the buffer `bytes` long, or the usual size if that is more, and gives its address. What it held is
    /// kept as far as it fits.
    pub fn resize(&mut self, bytes: usize) -> usize {
        self.0.resize(bytes.max(USUAL_BYTES), 0);
        self.0.shrink_to_fit();
        self.0.as_mut_ptr().expose_provenance()
    }

    /// The first `length` bytes, if they are UTF-8.
    #[inline]
    pub fn text(&self, length: usize) -> Option<&str> {
        str::from_utf8(self.0.get(..length)?).ok()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_text_within_the_buffer_is_read() {
        let mut buffer = InputBuffer::new();
        assert_eq!(buffer.text(1), None);
        buffer.resize(0);
        buffer.0[..3].copy_from_slice("aé".as_bytes());
        buffer.resize(2 * USUAL_BYTES);
        assert_eq!([3, 2, 2 * USUAL_BYTES + 1].map(|length| buffer.text(length)), [Some("aé"), None, None]);
    }
}

use std::io;

use serde_json::Value;

struct ByteCounter {
    bytes: usize,
}

impl io::Write for ByteCounter {
    fn write(&mut self, written: &[u8]) -> io::Result<usize> {
        self.bytes += written.len();
        Ok(written.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// The length of `value` as compact JSON, without building that text.
pub(super) fn compact_len(value: &Value) -> usize {
    let mut counter = ByteCounter { bytes: 0 };
    serde_json::to_writer(&mut counter, value).map_or(usize::MAX, |()| counter.bytes)
}

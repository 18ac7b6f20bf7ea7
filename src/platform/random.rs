pub fn bytes<const N: usize>() -> [u8; N] {
    let mut bytes = [0; N];
    // Carrying on without randomness would issue guessable secrets.
    #[expect(clippy::expect_used)]
    getrandom::fill(&mut bytes).expect("the runtime has no source of randomness");
    bytes
}

/// 16 hex digits, to tell one request or report from another.
pub fn short_id() -> String {
    hex::encode(bytes::<8>())
}

/// A number in `0..bound`, for spreading retries.
pub fn below(bound: i64) -> i64 {
    i64::from(u32::from_le_bytes(bytes())) % bound.max(1)
}

//! Reads and writes cookie headers.

/// The value of one cookie in a `Cookie` header.
pub fn find<'a>(cookies: &'a str, name: &str) -> Option<&'a str> {
    let mut values = cookies.split(';').filter_map(|pair| pair.trim().strip_prefix(name)?.strip_prefix('='));
    values.find(|value| !value.is_empty())
}

pub struct Cookie<'a> {
    pub name: &'a str,
    pub path: &'static str,
    pub lifetime_seconds: u32,
    /// Such as `HttpOnly; SameSite=Strict`.
    pub attributes: &'static str,
}

impl Cookie<'_> {
    /// A `Set-Cookie` value, for an answer from `origin`. `None` removes the cookie.
    pub fn set(&self, value: Option<&str>, origin: &str) -> String {
        let Self { name, path, lifetime_seconds, attributes } = self;
        let (value, seconds) = value.map_or(("", 0), |value| (value, *lifetime_seconds));
        let secure = if origin.starts_with("https:") { "; Secure" } else { "" };
        format!("{name}={value}; Path={path}; Max-Age={seconds}; {attributes}{secure}")
    }
}

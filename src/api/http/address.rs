/// The parts of a URL that the runtime has already normalised.
pub struct Address<'a> {
    pub origin: &'a str,
    pub path: &'a str,
    pub query: &'a str,
}

impl<'a> Address<'a> {
    pub fn of(url: &'a str) -> Self {
        let (rest, query) = url.split_once('?').unwrap_or((url, ""));
        let (origin, path) = rest.split_at(rest.match_indices('/').nth(2).map_or(rest.len(), |(at, _)| at));
        Self { origin, path: path.trim_end_matches('/'), query }
    }
}

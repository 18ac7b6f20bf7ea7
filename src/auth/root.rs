use crate::runtime::Runtime;

const MIN_ROOT_TOKEN_CHARS: usize = 16;

/// `ADMIN_TOKEN`, unless it is unset or too short to be safe.
pub fn root_token(runtime: &Runtime) -> Option<String> {
    runtime.setting::<String>("ADMIN_TOKEN").filter(|token| token.chars().count() >= MIN_ROOT_TOKEN_CHARS)
}

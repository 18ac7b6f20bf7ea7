//! Words the difference between two states that the caller holds. Nothing stored is read.

use burgee_core::summary::Summary;
use burgee_engine::{
    FlagState, Key, Problem, SegmentState, ValueCheck, ValueType, check_flag_state, check_segment_state,
};
use schemars::JsonSchema;
use serde::{Deserialize, de::DeserializeOwned};
use serde_json::{Map, Value};

use crate::{
    api::http::{Body, Call, Json, Route, post, read_object},
    auth::Need,
    error::{ApiError, ApiResult},
    model::{
        Chunks, Definition, FieldChanges, FlagDefinition, Id, ItemChange, SegmentDefinition, SegmentSetting,
        Space,
    },
};

pub fn routes() -> Vec<Route> {
    let summary = "Say in sentences how two states of a flag or segment differ";
    vec![post("/api/v1/envs/{envId}/summarize", Need::Read, summary, summarize).with_large_body()]
}

type State = Map<String, Value>;

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct SummaryRequest {
    key: Key,
    /// `flag`, which covers configs, by default.
    #[serde(rename = "type")]
    space: Option<Space>,
    /// Any of a flag's `enabled`, `rules`, `defaultValue`, `offValue`, `prerequisites` and `mutexGroup`, or of a
    /// segment's `rules`, `allowList` and `denyList`.
    before: State,
    after: State,
}

/// The limits on a saved state also bound the work of wording one.
fn read_state<T: DeserializeOwned>(
    side: &str,
    state: State,
    check: impl Fn(&T) -> Result<(), Vec<Problem>>,
) -> ApiResult<T> {
    let read = read_object(state, &[]).and_then(|state| Ok(check(&state).map(|()| state)?));
    read.map_err(|error: ApiError| error.within(side))
}

fn flag_changes(before: State, after: State) -> ApiResult<FieldChanges> {
    let any_value = ValueCheck::new(ValueType::Json, None)?;
    let check = |state: &FlagState| check_flag_state(state, &any_value);
    let before = read_state("before", before, check)?.into();
    let after = read_state("after", after, check)?.into();
    Ok(FlagDefinition::setting_changes(Some(&before), Some(&after), &Chunks::new()))
}

fn segment_changes(before: State, after: State) -> ApiResult<FieldChanges> {
    let mut chunks = Chunks::new();
    let before =
        SegmentSetting::pack(read_state::<SegmentState>("before", before, check_segment_state)?, &mut chunks);
    let after =
        SegmentSetting::pack(read_state::<SegmentState>("after", after, check_segment_state)?, &mut chunks);
    Ok(SegmentDefinition::setting_changes(Some(&before), Some(&after), &chunks))
}

async fn summarize(call: &Call, Body(body): Body<SummaryRequest>) -> ApiResult<Json<Summary>> {
    let SummaryRequest { key, space, before, after } = body;
    call.require_for(call.route.need, &key)?;
    let space = space.unwrap_or(Space::Flag);
    let changes = match space {
        Space::Flag => flag_changes(before, after)?,
        Space::Segment => segment_changes(before, after)?,
    };
    if changes.is_empty() {
        return Ok(Json(Summary::default()));
    }
    let change = ItemChange {
        item_id: Id::from_u128(0),
        space,
        key: key.to_string(),
        env_id: Some(call.env_id()?),
        env_key: None,
        changes: changes.into(),
    };
    Ok(Json(Summary::of_plan(&format!("{space}.state_updated"), &FieldChanges::new(), &[change], 1)))
}

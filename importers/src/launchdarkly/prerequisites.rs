//! Prerequisites. LaunchDarkly asks for a variation of another flag, and Burgee for that variation's value.

use burgee_engine::{Prerequisite, limits};

use super::{Flags, wire};
use crate::{log::ItemLog, quoting::quote};

pub fn translate(
    listed: &[wire::SourcePrerequisite],
    flags: &Flags<'_>,
    file_is_complete: bool,
    log: &mut ItemLog,
) -> Result<Vec<Prerequisite>, String> {
    if listed.len() > limits::PREREQUISITES {
        return Err(format!(
            "It has {} prerequisites; the limit is {}.",
            listed.len(),
            limits::PREREQUISITES
        ));
    }
    let mut prerequisites = Vec::new();
    for needed in listed {
        prerequisites.extend(one(needed, flags, file_is_complete, log)?);
    }
    prerequisites.dedup();
    Ok(prerequisites)
}

fn one(
    needed: &wire::SourcePrerequisite,
    flags: &Flags<'_>,
    file_is_complete: bool,
    log: &mut ItemLog,
) -> Result<Option<Prerequisite>, String> {
    let (path, shown, index) = (&needed.path, quote(&needed.key), needed.variation);
    let skipped = || format!("{path} needs the flag {shown}, which is skipped.");
    let other =
        flags.get(needed.key.as_str()).map(|other| other.item.as_ref().map_err(|_| skipped())).transpose()?;
    let value = other.and_then(|other| other.variations.get(usize::try_from(index).ok()?));
    let Some((other, value)) = other.zip(value) else {
        let reason = format!(
            "{path} needs variation {index} of {shown}, which the file lacks. That prerequisite is left out."
        );
        // LaunchDarkly serves the off variation only if it lacks that flag too.
        if file_is_complete {
            log.keep_off(reason);
        } else {
            log.may_widen(reason);
        }
        return Ok(None);
    };
    let key = needed.key.parse().map_err(|_| skipped())?;
    let mut prerequisite =
        Prerequisite { value: Some(log.count_memory(value.clone())?.into()), ..Prerequisite::on(key) };
    if other.variations.iter().filter(|twin| *twin == value).count() > 1 {
        log.warn(format!(
            "{path} needs variation {index} of {shown}. Another has the same value, and also meets it here."
        ));
    }
    // LaunchDarkly accepts the off variation of a flag that is on but blocked by its own prerequisites.
    let targeting = &other.targeting;
    if targeting.on && !targeting.prerequisites.is_empty() && targeting.off_variation == Some(index) {
        if let [first, second] = &*other.variations
            && first != second
        {
            prerequisite.value =
                Some(log.count_memory(if value == first { second } else { first }.clone())?.into());
            prerequisite.negate = true;
            log.warn(format!(
                "{path}, on {shown}, is written as a negation, so it is also met if you switch that flag off."
            ));
        } else {
            log.warn(format!(
                "LaunchDarkly counts {path}, on {shown}, as met when that flag's own prerequisites fail. Burgee does not."
            ));
        }
    }
    Ok(Some(prerequisite))
}

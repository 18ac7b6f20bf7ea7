//! Finds the slips in conditions and values.

use std::collections::{BTreeMap, BTreeSet};

use burgee_engine::{ExperimentVariant, FlagState, Packed, ValueType};
use serde_json::Value;

use super::{
    WarningCode,
    collection::{PlacedItem, Warnings},
    slip::{Lookalike, Slip},
};
use crate::{
    model::FlagItem,
    summary::{
        pairing::fingerprint,
        syntax::{WrittenCondition, WrittenLeaf, WrittenRule, elements, field_name},
        text,
    },
};

/// As seconds these run from 1973 to the year 5138, and as milliseconds only to 1973.
const LIKELY_SECONDS: std::ops::Range<f64> = 1e8..1e11;
/// Of the values with stray whitespace in one list.
const NOTED_VALUES: usize = 1000;

/// Where a slip first occurs.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Site {
    Rule(usize),
    Other(&'static str),
}

struct Occurrence {
    site: Site,
    /// The value at fault, as a message shows it.
    shown: String,
}

#[derive(Default)]
pub struct Slips(BTreeMap<Slip, Occurrence>);

pub fn has_stray_whitespace(text: &str) -> bool {
    let is_blank = |c: char| c.is_whitespace() || text::is_invisible(c);
    text.starts_with(is_blank) || text.ends_with(is_blank)
}

impl Slips {
    pub fn of_conditions(rules: &[WrittenRule<'_>]) -> Self {
        let mut slips = Self::default();
        for rule in rules.iter().filter(|rule| rule.is_enabled()) {
            let site = Site::Rule(rule.index);
            slips.check_field(&rule.json["bucketBy"], &site);
            for end in ["start", "end"] {
                slips.check_time(&rule.json["ramp"][end], &site);
            }
            WrittenCondition::of(&rule.json["if"]).for_each_test(&mut |test| {
                if let WrittenCondition::Leaf(leaf) = test {
                    slips.check_leaf(leaf, &site);
                }
            });
        }
        slips
    }

    pub fn of_values(flag_type: ValueType, state: &FlagState, rules: &[WrittenRule<'_>]) -> Self {
        let mut slips = Self::default();
        for rule in rules.iter().filter(|rule| rule.is_enabled()) {
            for outcome in rule.outcomes() {
                slips.check_value(flag_type, &outcome["value"], &Site::Rule(rule.index));
            }
        }
        for (value, site) in
            [(&state.default_value, "The default value"), (&state.off_value, "The off value")]
        {
            if let Some(value) = value {
                slips.check_packed(flag_type, value, site);
            }
        }
        slips
    }

    pub fn of_own_default(flag: &FlagItem) -> Self {
        let mut slips = Self::default();
        slips.check_packed(flag.definition.flag_type, &flag.definition.default_value, "The default value");
        slips
    }

    pub fn of_variants(flag_type: ValueType, variants: &[ExperimentVariant]) -> Self {
        let mut slips = Self::default();
        for variant in variants {
            slips.check_packed(flag_type, &variant.value, "A variant in the experiment");
        }
        slips
    }

    pub fn extend(&mut self, others: Self) {
        self.0.extend(others.0);
    }

    fn add(&mut self, slip: Slip, site: &Site, value: &Value) {
        self.0.entry(slip).or_insert_with(|| Occurrence { site: site.clone(), shown: text::value(value) });
    }

    fn check_leaf(&mut self, leaf: WrittenLeaf<'_>, site: &Site) {
        let field = || field_name(leaf.field);
        self.check_field(leaf.field, site);
        if leaf.values().is_empty() {
            self.add(
                Slip::EmptyList { field: field(), excludes: leaf.operator == "$notIn" },
                site,
                leaf.literal,
            );
        }
        if leaf.compares_times() {
            self.check_time(leaf.literal, site);
        }
        let texts = leaf.values().iter().filter_map(|value| Some((value, value.as_str()?)));
        // Whoever looks for a space alone means it.
        let is_stray =
            |text: &str| has_stray_whitespace(text) && !(leaf.operator == "$contains" && text == " ");
        for (value, text) in texts.filter(|(_, text)| is_stray(text)).take(NOTED_VALUES) {
            self.add(Slip::SpaceInCondition { field: field(), text: text.into() }, site, value);
        }
        let is_typed = matches!(leaf.list_operator(), "$in" | "$notIn" | "$gt" | "$gte" | "$lt" | "$lte");
        if is_typed && leaf.option("as").is_null() {
            self.check_types(leaf, site);
        }
    }

    fn check_types(&mut self, leaf: WrittenLeaf<'_>, site: &Site) {
        // A list that has both "42" and 42 is ready for either.
        let mut all: Option<BTreeSet<u64>> = None;
        let mut lists = |twin: &Value| {
            all.get_or_insert_with(|| leaf.values().iter().map(fingerprint).collect())
                .contains(&fingerprint(twin))
        };
        if leaf.field == "key" {
            if let Some(number) =
                leaf.values().iter().find(|value| value.is_number() && !lists(&value.to_string().into()))
            {
                self.add(Slip::NumberAsKey, site, number);
            }
            return;
        }
        if leaf.field == "$request.region" {
            return;
        }
        let suspect = leaf.values().iter().find_map(|value| {
            let text = value.as_str()?;
            let looks_like = Lookalike::of(text)?;
            let has_twin = serde_json::from_str(text).is_ok_and(|twin| lists(&twin));
            (!has_twin).then_some((value, looks_like))
        });
        if let Some((value, looks_like)) = suspect {
            self.add(Slip::TextInCondition { field: field_name(leaf.field), looks_like }, site, value);
        }
    }

    fn check_field(&mut self, field: &Value, site: &Site) {
        for step in elements(field).iter().chain([field]) {
            if let Some(name) = step.as_str().filter(|name| has_stray_whitespace(name)) {
                self.add(Slip::SpaceInField(name.into()), site, step);
            }
        }
    }

    #[expect(
        clippy::cast_possible_truncation,
        reason = "in range, and a fraction of a second is of no matter"
    )]
    fn check_time(&mut self, time: &Value, site: &Site) {
        if let Some(seconds) = time.as_f64().filter(|number| LIKELY_SECONDS.contains(number)) {
            self.add(Slip::Seconds(seconds as i64), site, time);
        }
    }

    /// Only text can hold a slip, so a large object is never unpacked.
    fn check_packed(&mut self, flag_type: ValueType, value: &Packed, site: &'static str) {
        if value.json().starts_with('"') {
            self.check_value(flag_type, &value.unpack(), &Site::Other(site));
        }
    }

    fn check_value(&mut self, flag_type: ValueType, value: &Value, site: &Site) {
        let Some(text) = value.as_str() else { return };
        // Text of several lines often ends in a line break.
        if has_stray_whitespace(text) && !text.trim().contains('\n') {
            self.add(Slip::SpaceInValue(text.into()), site, value);
        }
        // A string flag is a fair place for JSON as text.
        let looks_like =
            Lookalike::of(text).filter(|like| *like != Lookalike::Json || flag_type == ValueType::Json);
        if let Some(looks_like) = looks_like {
            self.add(Slip::TextAsValue(looks_like), site, value);
        }
    }

    /// Gives one warning for each kind of slip in each rule, and counts the others there.
    pub fn warn_of_those_not_in(self, known: &Self, subject: PlacedItem<'_>, warnings: &mut Warnings<'_>) {
        let mut alike = BTreeMap::<(Site, WarningCode), Vec<(Slip, String)>>::new();
        for (slip, Occurrence { site, shown }) in self.0 {
            if !known.0.contains_key(&slip) {
                alike.entry((site, slip.code())).or_default().push((slip, shown));
            }
        }
        for ((site, code), slips) in alike {
            let Some(((slip, shown), others)) = slips.split_first() else { continue };
            let site = match site {
                Site::Rule(index) => format!("Rule {}", index + 1),
                Site::Other(name) => name.into(),
            };
            let more = match others.len() {
                0 => String::new(),
                count => format!(" The rule has {} like it.", text::counted(count, "other")),
            };
            warnings.add(code, subject, format_args!("{site} of {subject} {}{more}", slip.explain(shown)));
        }
    }
}

//! Compiles each entry by itself. What joins entries is left to `link`.

use std::{mem, sync::Arc};

use uuid::{Builder, Uuid};

use super::{
    Flag, Outcome, Reason,
    outcome::{ChosenBy, OutcomeSource},
    plan::{
        CompiledRollout, CompiledRule, CompiledSegment, Extras, Logic, MutexMember, OutcomeRow, Plan,
        Requirement, Serving, Split,
    },
    wire,
};
use crate::{
    BUCKETS, Bucketer, GuardedRollout, Problem, Purpose, RolloutGroup, Switch,
    condition::{ConditionParser, ConditionTerms},
    rule::{CompiledSegmentRule, ParsedArm, ParsedRule, ParsedServing, Share, buckets, check_total},
    util::{Json, Numbering, Set, Span, TextSet, digest},
};

pub struct Compiled {
    pub unlinked: Vec<UnlinkedFlag>,
    /// By number; `None` is missing or malformed.
    pub segments: Vec<Option<CompiledSegment>>,
    pub rules: Vec<CompiledRule>,
    pub arm_ends: Vec<u32>,
    pub terms: ConditionTerms,
    pub mutex_keys: Vec<Box<str>>,
}

/// A flag with its own rows. It is compiled even when off, because `ERROR` outranks `DISABLED`.
pub struct UnlinkedFlag {
    pub flag: Flag,
    pub rows: Vec<Outcome>,
    pub off_value: Arc<str>,
    pub switched_off: Option<Switch>,
}

pub fn compile(document: &wire::BorrowedDocument<'_>) -> Compiled {
    let mut compiler = Compiler::default();
    let unlinked = document.flags.iter().filter_map(|entry| compiler.flag(entry.get())).collect();
    let found: Vec<_> = document.segments.iter().filter_map(|entry| compiler.segment(entry.get())).collect();
    let terms = compiler.conditions.finish();
    let mut segments: Vec<_> = terms.segment_keys.iter().map(|_| None).collect();
    for (number, segment) in found {
        segments[number] = Some(segment);
    }
    let Compiler { rules, arm_ends, mutex_groups, .. } = compiler;
    Compiled { unlinked, segments, rules, arm_ends, terms, mutex_keys: mutex_groups.into_texts() }
}

#[derive(Default)]
struct Compiler {
    conditions: ConditionParser,
    rules: Vec<CompiledRule>,
    arm_ends: Vec<u32>,
    mutex_groups: Numbering,
    /// One copy of each value and variant name.
    texts: Set<Arc<str>>,
    /// The rows of the flag at hand.
    rows: Vec<Outcome>,
    identity: String,
}

impl Compiler {
    fn segment(&mut self, text: &str) -> Option<(usize, CompiledSegment)> {
        let wire::BorrowedSegmentEntry { key, state } = serde_json::from_str(text).ok()?;
        self.conditions.reset_usage();
        let rules =
            state.rules.iter().map(|rule| CompiledSegmentRule::parse(rule, &mut self.conditions).ok());
        let segment = CompiledSegment {
            rules: rules.collect::<Option<_>>()?,
            allow: TextSet::new(&state.allow_list),
            deny: TextSet::new(&state.deny_list),
            digest: digest(0, text),
        };
        Some((self.conditions.segment_number(key.as_str()), segment))
    }

    fn flag(&mut self, text: &str) -> Option<UnlinkedFlag> {
        let entry: wire::BorrowedFlagEntry<'_> = match serde_json::from_str(text) {
            Ok(entry) => entry,
            Err(error) => return self.malformed_flag(text, &error),
        };
        if entry.archived {
            return None;
        }
        let off_value = self.value(entry.state.off_value.as_ref().unwrap_or(&entry.default_value));
        let plan =
            self.plan(&entry, &off_value).unwrap_or_else(|problem| Plan::Broken(problem.to_string().into()));
        let switched_off = match (entry.enabled, entry.state.enabled) {
            (false, _) => Some(Switch::Master),
            (true, Some(false)) => Some(Switch::Environment),
            (true, _) => None,
        };
        let flag = new_flag(entry.id.as_str(), entry.key.as_str(), entry.client_visible, text, plan);
        Some(UnlinkedFlag { flag, rows: mem::take(&mut self.rows), off_value, switched_off })
    }

    /// An entry with no readable key cannot be asked for, and is dropped.
    fn malformed_flag(&mut self, text: &str, error: &serde_json::Error) -> Option<UnlinkedFlag> {
        let entry = wire::PartialEntry::of(text);
        let key = entry.get("key").filter(|_| !entry.is_true("archived"))?;
        let id = entry.get("id").unwrap_or_default();
        let off_value = entry.within("state").get("offValue").or_else(|| entry.get("defaultValue"));
        let plan = Plan::Broken(format!("the entry is malformed: {error}").into());
        Some(UnlinkedFlag {
            flag: new_flag(
                id.as_str().unwrap_or_default(),
                key.as_str()?,
                entry.is_true("clientVisible"),
                text,
                plan,
            ),
            rows: Vec::new(),
            off_value: self.value(&off_value.unwrap_or_default()),
            switched_off: None,
        })
    }

    fn plan(&mut self, entry: &wire::BorrowedFlagEntry<'_>, off_value: &Arc<str>) -> Result<Plan, Problem> {
        let (state, salt) = (&entry.state, entry.salt.as_str());
        let untouched = state.rules.is_empty() && state.default_value.is_none();
        let fallback = self.value(state.default_value.as_ref().unwrap_or(&entry.default_value));
        self.row(
            if untouched { Reason::Default } else { Reason::Fallthrough },
            fallback,
            OutcomeSource::Flag,
        );

        let mutex = state.mutex_group.as_ref().map(|group| MutexMember {
            group: self.mutex_groups.number(group.as_str()),
            bucketer: Bucketer::new(salt, Purpose::Mutex),
            excluded: self.row(Reason::MutuallyExcluded, off_value.clone(), OutcomeSource::Flag),
        });
        let prerequisites = self.prerequisites(&state.prerequisites, off_value);
        self.conditions.reset_usage();
        let first_rule = self.rules.len();
        let mut rollout = None;
        for (index, rule) in state.rules.iter().enumerate() {
            if let Some(json) = rule.get(GuardedRollout::RULE_MEMBER).filter(|_| rollout.is_none()) {
                rollout = Some((json, index, self.rows.len()));
                continue;
            }
            let rule = self.rule(rule, salt).map_err(|problem| problem.under_item("rules", index))?;
            self.rules.push(rule);
        }
        let rules = Span::since(first_rule, &self.rules);
        let experiment = entry.experiment.as_ref().map(|experiment| self.experiment(experiment)).transpose();
        let experiment = experiment.map_err(|problem| problem.under("experiment"))?;
        let rollout =
            rollout.map(|(json, position, first_later_row)| self.rollout(json, position, first_later_row));
        let rollout = rollout.transpose().map_err(|problem| problem.under(GuardedRollout::RULE_MEMBER))?;

        let has_extras =
            mutex.is_some() || !prerequisites.is_empty() || experiment.is_some() || rollout.is_some();
        if rules.is_empty() && !has_extras {
            return Ok(Plan::Constant);
        }
        let extras = has_extras.then(|| Extras { mutex, prerequisites, experiment, rollout }.into());
        Ok(Plan::Dynamic(Logic { rules, extras, is_prerequisite: false }))
    }

    fn prerequisites(
        &mut self,
        listed: &[wire::BorrowedPrerequisite<'_>],
        off_value: &Arc<str>,
    ) -> Box<[Requirement]> {
        if listed.is_empty() {
            return Box::default();
        }
        let unmet = self.row(Reason::PrerequisiteFailed, off_value.clone(), OutcomeSource::Flag);
        let requirement = |listed: &wire::BorrowedPrerequisite<'_>| Requirement {
            key: listed.key.as_ref().into(),
            flag: None,
            value_json: compact(listed.value.as_ref().unwrap_or(&Json::Bool(true))).into(),
            value_number: 0,
            variants: listed.variants.clone(),
            negate: listed.negate,
            unmet,
        };
        listed.iter().map(requirement).collect()
    }

    fn rule(&mut self, json: &Json<'_>, salt: &str) -> Result<CompiledRule, Problem> {
        let ParsedRule { id, enabled, condition, share, bucket_by, share_hash, split_hash, serves } =
            ParsedRule::parse(json, &mut self.conditions)?;
        let id = id.map_or_else(|| self.derived_id(json, salt), Arc::from);
        let serve = match serves {
            ParsedServing::Split(arms) => Serving::Split(Split {
                hash: split_hash,
                ..self.split(&arms, salt, &id, OutcomeSource::Rule)
            }),
            ParsedServing::Value { value, variant } => {
                let value = self.value(value);
                let whole = matches!(share, Share::Fixed(BUCKETS));
                let mut row = |reason| {
                    let choice = self.choice(&id, variant);
                    self.row(reason, value.clone(), OutcomeSource::Rule(choice.into()))
                };
                let rollout = row(if whole { Reason::Targeted } else { Reason::Rollout });
                let targeted = if matches!(share, Share::Ramp(_)) { row(Reason::Targeted) } else { rollout };
                Serving::Value { targeted, rollout }
            }
        };
        Ok(CompiledRule {
            enabled,
            condition,
            share,
            bucket_by,
            bucketer: Bucketer::new(salt, Purpose::Rollout),
            hash: share_hash,
            serve,
        })
    }

    fn experiment(&mut self, experiment: &wire::BorrowedExperiment<'_>) -> Result<Split, Problem> {
        let arms = experiment.variants.iter().map(|variant| {
            Ok(ParsedArm {
                variant: variant.key.as_str(),
                value: &variant.value,
                weight: buckets(&variant.percentage)?,
            })
        });
        let arms: Vec<_> = arms.collect::<Result<_, Problem>>()?;
        check_total("percentages", arms.iter().map(|arm| arm.weight))?;
        let id = experiment.id.as_ref();
        Ok(self.split(&arms, id, &id.into(), OutcomeSource::Experiment))
    }

    /// It comes last, since it copies the flag's other rows.
    fn rollout(
        &mut self,
        json: &Json<'_>,
        position: usize,
        first_later_row: OutcomeRow,
    ) -> Result<Box<CompiledRollout>, Problem> {
        let id: Arc<str> = json.get("id").and_then(Json::as_str).unwrap_or_default().into();
        let treatment = self.rows.len();
        // Saving checks it apart from the rules, so it has limits of its own here too.
        self.conditions.reset_usage();
        let rule = self.rule(json, &id)?;
        self.rows[treatment] = self.rows[treatment].in_rollout(&id, RolloutGroup::Treatment);
        let control_offset = self.rows.len();
        for row in 0..treatment {
            self.rows.push(self.rows[row].in_rollout(&id, RolloutGroup::Control));
        }
        Ok(CompiledRollout { rule, position, first_later_row, treatment, control_offset }.into())
    }

    fn split(
        &mut self,
        arms: &[ParsedArm<'_>],
        salt: &str,
        id: &Arc<str>,
        source: fn(Box<ChosenBy>) -> OutcomeSource,
    ) -> Split {
        let (first, first_end) = (self.rows.len(), self.arm_ends.len());
        let mut total = 0;
        for arm in arms {
            let value = self.value(arm.value);
            let choice = self.choice(id, Some(arm.variant));
            self.row(Reason::Variant, value, source(choice.into()));
            total += arm.weight;
            self.arm_ends.push(total);
        }
        let ends = Span::since(first_end, &self.arm_ends);
        Split { ends, bucketer: Bucketer::new(salt, Purpose::Split), hash: None, first }
    }

    /// A version 8 UUID. It is made from the salt, not the flag's key or id, so that it outlives a
    /// rename and a move to another instance.
    fn derived_id(&mut self, rule: &Json<'_>, salt: &str) -> Arc<str> {
        self.identity.clear();
        rule.write_identity(&mut self.identity);
        self.identity.push_str(salt);
        let [high, low] = [1, 2].map(|seed| digest(seed, &self.identity));
        // The shift leaves room for the two bits that mark the UUID's variant.
        let bytes = Uuid::from_u64_pair(high, low >> 2).into_bytes();
        let id = Builder::from_custom_bytes(bytes).into_uuid();
        (&*id.hyphenated().encode_lower(&mut Uuid::encode_buffer())).into()
    }

    fn choice(&mut self, id: &Arc<str>, variant: Option<&str>) -> ChosenBy {
        ChosenBy { id: id.clone(), variant: variant.map(|name| self.shared(name)) }
    }

    fn row(&mut self, reason: Reason, value: Arc<str>, source: OutcomeSource) -> OutcomeRow {
        self.rows.push(Outcome::new(reason, value, source));
        self.rows.len() - 1
    }

    fn value(&mut self, value: &Json<'_>) -> Arc<str> {
        match value {
            Json::Bool(truth) => self.shared(if *truth { "true" } else { "false" }),
            _ => self.shared(&compact(value)),
        }
    }

    fn shared(&mut self, text: &str) -> Arc<str> {
        self.texts.get(text).cloned().unwrap_or_else(|| {
            let text = Arc::<str>::from(text);
            self.texts.insert(text.clone());
            text
        })
    }
}

fn new_flag(id: &str, key: &str, client_visible: bool, entry: &str, plan: Plan) -> Flag {
    Flag {
        id: id.into(),
        key: key.into(),
        index: 0,
        client_visible,
        digest: digest(0, entry),
        first_outcome: 0,
        plan,
    }
}

fn compact(value: &Json<'_>) -> String {
    serde_json::to_string(value).unwrap_or_else(|_| "null".into())
}

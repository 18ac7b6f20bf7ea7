//! All that one instance holds.

use burgee_engine::{Facts, Geo, Ruleset};
use burgee_serving::{
    Audience, DOCUMENT_FORMAT, EvaluationInput, InputBuffer, LoadedEnvironment, Outbox, REPORT_PEOPLE,
    Report, RulesetDocument,
};
use serde::Deserialize;

use crate::{
    attributes::{read_context, read_key},
    descriptions,
    served::ServedRuleset,
};

pub struct InstanceState {
    pub input: InputBuffer,
    pub output: String,
    pub outbox: Outbox,
    serving: Option<ServedRuleset>,
    prepared: Option<ServedRuleset>,
    geo: Option<Geo>,
    rows: Vec<usize>,
}

impl Default for InstanceState {
    fn default() -> Self {
        Self {
            input: InputBuffer::new(),
            output: String::new(),
            outbox: Outbox::with_people_per_report(REPORT_PEOPLE),
            serving: None,
            prepared: None,
            geo: None,
            rows: Vec::new(),
        }
    }
}

/// The format is read first, since a later one need not parse as this one.
fn read_document(text: &str) -> Result<RulesetDocument<Ruleset>, String> {
    #[derive(Deserialize)]
    struct Header {
        format: u32,
    }
    let unreadable = |error: serde_json::Error| format!("It does not parse: {error}.");
    let Header { format } = serde_json::from_str(text).map_err(unreadable)?;
    if format > DOCUMENT_FORMAT {
        return Err(format!("It is in format {format}, and this SDK reads up to {DOCUMENT_FORMAT}."));
    }
    serde_json::from_str(text).map_err(unreadable)
}

impl InstanceState {
    pub fn served(&self) -> Option<&ServedRuleset> {
        self.serving.as_ref()
    }

    pub fn prepare(&mut self, length: usize, now_ms: i64) -> Result<String, String> {
        self.prepared = None;
        let document = read_document(self.input.text(length).ok_or("It is not UTF-8.")?)?;
        let environment_id = document.environment_id.clone();
        let prepared = self.prepared.insert(ServedRuleset::new(document));
        Ok(descriptions::ruleset(prepared, &environment_id, now_ms))
    }

    pub fn adopt(&mut self) {
        if let Some(prepared) = self.prepared.take() {
            self.collect_counts();
            self.serving = Some(prepared);
        }
    }

    pub fn set_geo(&mut self, length: usize) {
        #[derive(Deserialize)]
        #[serde(rename_all = "camelCase")]
        struct SentGeo {
            country: Option<String>,
            continent: Option<String>,
            region: Option<String>,
            city: Option<String>,
            is_eu: Option<bool>,
        }
        let sent = self.input.text(length).and_then(|text| serde_json::from_str(text).ok());
        self.geo = sent.map(|SentGeo { country, continent, region, city, is_eu }| Geo {
            country,
            continent,
            region,
            city,
            is_eu,
        });
    }

    pub fn evaluate(&mut self, flag_index: usize, length: usize, now_ms: i64) -> Option<usize> {
        let ServedRuleset { environment, attribute_names, traits } = self.serving.as_ref()?;
        let flag = environment.ruleset().flags().get(flag_index)?;
        let context = match traits.get(flag_index)?.outcomes {
            1 => read_key(self.input.text(length), attribute_names),
            _ => read_context(self.input.text(length)?, attribute_names)?,
        };
        let row = environment.evaluate_flag(&context, Facts { now_ms, geo: self.geo.as_ref() }, flag).index();
        bound_counters(environment, &mut self.outbox);
        Some(row)
    }

    pub fn evaluate_all(&mut self, audience: Audience<'_>, length: usize, now_ms: i64) -> Option<&[usize]> {
        let ServedRuleset { environment, attribute_names, .. } = self.serving.as_ref()?;
        let context = read_context(self.input.text(length)?, attribute_names)?;
        let facts = Facts { now_ms, geo: self.geo.as_ref() };
        self.rows.clear();
        environment.evaluate_all(EvaluationInput { context: &context, facts, audience }, |_, outcome| {
            self.rows.push(outcome.index());
        });
        bound_counters(environment, &mut self.outbox);
        Some(&self.rows)
    }

    pub fn collect_counts(&mut self) {
        if let Some(served) = &self.serving {
            served.environment.move_counts_to(&mut self.outbox);
        }
    }

    pub fn start_report(&mut self, id_length: usize, now_ms: i64) -> Option<Report> {
        self.collect_counts();
        let id = self.input.text(id_length)?;
        self.outbox.start_sending(now_ms, || id.into())
    }
}

fn bound_counters(environment: &LoadedEnvironment, outbox: &mut Outbox) {
    if environment.has_full_counters() {
        environment.move_counts_to(outbox);
    }
}

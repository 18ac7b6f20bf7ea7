//! Gives each event to the studies that measure it. Only hashes of its key and its id go any further.

use std::collections::BTreeMap;

use burgee_engine::digest;
use burgee_serving::{Audience, person};

use super::batch::Event;
use crate::{
    edge::LiveEnvironment,
    model::{Bounds, Metric, MetricEvent, Person, PublishedStudy},
    object_clients::people::protocol::StudyEvents,
};

const NO_METRIC: &str = "No metric takes this event.";
const NO_CLIENT_METRIC: &str = "No metric that is clientWritable takes this event.";
const NO_VALUE: &str = "Only a sum takes this event, and it has no value.";

struct Recipient<'a> {
    study: &'a PublishedStudy,
    /// Its id, as people are hashed with it.
    salt: String,
    bounds: Bounds,
    events: Vec<MetricEvent>,
}

/// A metric, and the indices of the recipients that measure it.
type Route<'a> = (&'a Metric, Vec<usize>);

pub struct Routing<'a> {
    /// By the event's name.
    routes: BTreeMap<&'a str, Vec<Route<'a>>>,
    recipients: Vec<Recipient<'a>>,
    is_public: bool,
}

impl<'a> Routing<'a> {
    pub fn new(environment: &'a LiveEnvironment, sender: Audience<'_>, now_ms: i64) -> Self {
        let open = environment.studies.iter().filter(|study| study.takes_events(now_ms));
        let mut recipients: Vec<_> = open
            .map(|study| Recipient {
                study,
                salt: study.id.to_string(),
                bounds: Bounds::new(),
                events: Vec::new(),
            })
            .collect();
        let mut routes = BTreeMap::<_, Vec<_>>::new();
        for metric in
            environment.metrics.iter().filter(|metric| metric.client_writable || !sender.is_public())
        {
            let mut indices = Vec::new();
            for (index, recipient) in recipients.iter_mut().enumerate() {
                if recipient.study.metrics.contains(&metric.key) {
                    recipient.bounds.insert(metric.key.to_string(), metric.bound());
                    indices.push(index);
                }
            }
            routes.entry(metric.event.as_str()).or_default().push((metric, indices));
        }
        Self { routes, recipients, is_public: sender.is_public() }
    }

    /// An error says why no metric takes it.
    pub fn add(&mut self, event: &Event<'_>) -> Result<(), &'static str> {
        let routes =
            self.routes.get(event.name).ok_or(if self.is_public { NO_CLIENT_METRIC } else { NO_METRIC })?;
        let mut outcome = Err(NO_VALUE);
        for (metric, indices) in routes {
            let Some(amount) = metric.amount(event.value) else { continue };
            outcome = Ok(());
            for &index in indices {
                let Recipient { study, salt, events, .. } = &mut self.recipients[index];
                if study.ended_at.is_none_or(|ended_at| event.at_ms <= ended_at.ms()) {
                    let person = person(salt, &event.key);
                    let id =
                        event.id.as_ref().map(|id| digest(digest(person, &metric.key), id).cast_signed());
                    let (person, metric) = (person.cast_signed(), metric.key.to_string());
                    events.push(MetricEvent { person, metric, amount, at_ms: event.at_ms, id });
                }
            }
        }
        outcome
    }

    /// What has been added.
    pub fn take(&mut self) -> Vec<StudyEvents> {
        let batch = |recipient: &mut Recipient<'_>| StudyEvents {
            study_id: recipient.study.id,
            bounds: std::mem::take(&mut recipient.bounds),
            events: std::mem::take(&mut recipient.events),
        };
        self.recipients.iter_mut().map(batch).collect()
    }

    /// Who its person is in each study that measures it.
    pub fn people_of(&self, event: &Event<'_>) -> impl Iterator<Item = Person> {
        let indices = self.routes.get(event.name).into_iter().flatten().flat_map(|(_, indices)| indices);
        indices.map(|&index| person(&self.recipients[index].salt, &event.key).cast_signed())
    }
}

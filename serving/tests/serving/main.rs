mod answers;
mod counting;
mod outbox;
mod support;

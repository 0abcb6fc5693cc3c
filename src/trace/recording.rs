//! The tasks that have been recorded.

use std::{fmt, thread::Thread, time::Duration};

use tracing::field::{Field, Visit};

#[derive(Default)]
pub(super) struct Recording {
    pub tasks: Vec<Task>,
    pub dropped: u64,
}

pub(super) struct Task {
    pub kind: String,
    /// How it cut its work into more tasks, or empty.
    pub cut: String,
    /// The ids of the tasks that it waited for, separated by spaces.
    pub after: String,
    pub numbers: Vec<(&'static str, u64)>,
    pub thread: Thread,
    pub start: Duration,
    pub end: Duration,
}

impl Task {
    pub fn number(&self, name: &str) -> Option<u64> {
        self.numbers.iter().rfind(|(field, _)| *field == name).map(|&(_, number)| number)
    }
}

impl Visit for Task {
    fn record_u64(&mut self, field: &Field, value: u64) {
        self.numbers.retain(|(name, _)| *name != field.name());
        self.numbers.push((field.name(), value));
    }

    fn record_bool(&mut self, field: &Field, value: bool) {
        self.record_u64(field, value.into());
    }

    fn record_str(&mut self, field: &Field, value: &str) {
        value.clone_into(match field.name() {
            "kind" => &mut self.kind,
            "cut" => &mut self.cut,
            _ => &mut self.after,
        });
    }

    fn record_debug(&mut self, _: &Field, _: &dyn fmt::Debug) {}
}

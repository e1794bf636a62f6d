//! What an import had to assume, gathered into one line for each topic.

use std::collections::BTreeMap;

use super::graph::{Attribute, Graph, line_at};
use crate::readable::counted;
use crate::scenario::text::quoted;

/// What a note is about. The notes are printed in this order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Topic {
    File,
    Sites,
    Shape,
    Lengths,
    Speeds,
}

/// The sentences for the user. Every step of an import adds what it has assumed or dropped.
#[derive(Default)]
pub(super) struct Notes(BTreeMap<Topic, Vec<String>>);

impl Notes {
    pub(super) fn add(&mut self, topic: Topic, sentence: impl Into<String>) {
        self.0.entry(topic).or_default().push(sentence.into());
    }

    /// Adds a sentence with the count and its noun in place of `{}`, unless the count is zero.
    pub(super) fn count(&mut self, topic: Topic, count: usize, noun: &str, sentence: &str) {
        if count > 0 {
            self.add(topic, sentence.replacen("{}", &counted(count, noun), 1));
        }
    }

    /// Says that these values were passed over, and where the first one is.
    pub(super) fn unreadable(&mut self, topic: Topic, values: &[&Attribute], graph: &Graph) {
        if let Some(first) = values.first() {
            let (name, value, line) = (first.name, quoted(&first.value), line_at(graph.text, first.offset));
            let sentence = format!("Ignored {{}} that made no sense, such as {name} {value} on line {line}.");
            self.count(topic, values.len(), "value", &sentence);
        }
    }

    pub(super) fn into_lines(self) -> impl Iterator<Item = String> {
        self.0.into_values().map(|sentences| sentences.join(" "))
    }
}

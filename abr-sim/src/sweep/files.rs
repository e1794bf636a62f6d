//! The scenario files of a study, of which it keeps its own copies.

use std::sync::{Arc, OnceLock};

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::Error;
use crate::scenario::MAX_FILE_BYTES;
use crate::scenario::diagnostics::Source;
use crate::scenario::document::Document;

pub(super) const MAX_NETWORKS: usize = 10_000;

/// A scenario file, which is stored as its text. It is parsed once, and only if a run needs it.
struct File {
    source: Arc<Source>,
    parsed: OnceLock<Document>,
}

/// The scenario file of each network of a study. All are held in memory, so together they may be no larger
/// than one scenario may be.
#[derive(Default)]
pub(super) struct Files {
    files: Vec<File>,
    bytes: usize,
}

impl Files {
    pub(super) fn add(&mut self, document: Document) -> Result<(), Error> {
        self.bytes += document.source.text.len();
        if self.bytes > MAX_FILE_BYTES {
            return Err(Error::Refused(format!(
                "the plan's first {} networks take more than the limit of {} MiB; split the plan",
                self.files.len() + 1,
                MAX_FILE_BYTES >> 20
            )));
        }
        self.files.push(File { source: document.source.clone(), parsed: document.into() });
        Ok(())
    }

    pub(super) fn is_empty(&self) -> bool {
        self.files.is_empty()
    }

    pub(super) fn document(&self, network: usize) -> Result<Document, Error> {
        let File { source, parsed } = (self.files.get(network))
            .ok_or_else(|| Error::Failed("the copy of the plan lacks a network".to_owned()))?;
        if let Some(document) = parsed.get() {
            return Ok(document.clone());
        }
        let document = Document::parse(source.text.as_bytes(), &source.label)?;
        Ok(parsed.get_or_init(|| document).clone())
    }
}

/// One file is stored alone, as every release has stored it, and several as a list.
impl Serialize for Files {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match &self.files[..] {
            [only] => serializer.serialize_str(&only.source.text),
            files => serializer.collect_seq(files.iter().map(|file| &file.source.text)),
        }
    }
}

impl<'de> Deserialize<'de> for Files {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        #[derive(Deserialize)]
        #[serde(untagged)]
        enum Stored {
            One(String),
            Several(Vec<String>),
        }

        let texts = match Stored::deserialize(deserializer)? {
            Stored::One(text) => vec![text],
            Stored::Several(texts) => texts,
        };
        let file = |text| File {
            source: Source { label: "scenario".to_owned(), text }.into(),
            parsed: OnceLock::new(),
        };
        Ok(Self { bytes: texts.iter().map(String::len).sum(), files: texts.into_iter().map(file).collect() })
    }
}

#[cfg(test)]
mod tests {
    use super::{Document, Files, MAX_FILE_BYTES};

    #[test]
    fn the_files_share_one_limit_of_size() {
        let document = Document::parse(b"version = 1", "a").unwrap();
        let mut files = Files { bytes: MAX_FILE_BYTES - document.source.text.len(), ..Files::default() };
        files.add(document.clone()).unwrap();
        assert!(files.add(document).unwrap_err().to_string().contains("first 2 networks take more than"));
    }
}

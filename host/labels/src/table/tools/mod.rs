//! The files of annotation tools that are not tables, each turned into rows.

pub(super) mod audioset;
mod edge_impulse;
mod json;
pub(super) mod label_studio;
mod praat;
mod xml;

use std::ops::Range;
use std::path::{Path, PathBuf};

use super::columns::{Columns, TimeColumn};
use super::files::served_names;
use super::grid::Row;
use crate::Result;
use crate::locate::{Locator, identity};
use crate::text::{path_text, quoted, some_of, tidy};

/// The label of a recording that the tool lists but nobody has labelled.
const UNLABELLED: &str = "unlabelled";

pub(super) enum Content {
    Annotations(Annotations),
    /// A header and rows, whose columns are yet to be recognised.
    Records(Vec<Row>),
}

/// `None` if the text is none of these formats.
pub(super) fn read(path: &Path, text: &str) -> Result<Option<Content>> {
    let text = text.trim_start();
    if text.starts_with("File type = \"ooTextFile") || text.starts_with("\"Praat chronological") {
        praat::read(path, text).map(|annotations| Some(Content::Annotations(annotations)))
    } else if ["<?xml", "<ANNOTATION_DOCUMENT", "<!DOCTYPE", "<sv>"]
        .iter()
        .any(|start| text.starts_with(start))
    {
        xml::read(path, text).map(|annotations| Some(Content::Annotations(annotations)))
    } else if text.starts_with(['[', '{']) {
        json::read(path, text)
    } else {
        Ok(None)
    }
}

/// If the file is in the own format of a tool that is not read: which tool, and how to export from it.
pub(crate) fn unread_format(path: &Path, bytes: &[u8]) -> Option<&'static str> {
    let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
    Some(match extension.to_str().unwrap_or_default() {
        _ if bytes.starts_with(b"ooBinaryFile") => {
            "it is in Praat's binary format; in Praat, choose Save as text file"
        }
        _ if bytes.starts_with(b"\xD0\xCF\x11\xE0") => {
            "it is an old or password-protected Excel file; save it as .xlsx or CSV"
        }
        "xls" | "ods" | "numbers" if !bytes.is_empty() && !bytes.starts_with(b"PK") => return None,
        "xls" | "ods" | "numbers" => {
            "it is a spreadsheet in a format that is not read; save it as .xlsx or CSV"
        }
        "aup" | "aup3" => "it is an Audacity project; in Audacity, export its labels from the File menu",
        "sv" => "it is a Sonic Visualiser session; there, choose File, Export Annotation Layer",
        "mat" => "it is a MATLAB file, such as DeepSqueak's; export the labels as a Raven table or as CSV",
        _ => return None,
    })
}

#[derive(Clone, Default)]
pub(super) struct Annotation {
    /// 0 if it is not known.
    line: usize,
    /// Empty for the recording that the file is named after.
    file: String,
    seconds: Option<Range<f64>>,
    /// Empty for background.
    label: String,
    /// Its tier and the one that this depends on, if any.
    tier: [String; 2],
}

impl Annotation {
    fn timed(seconds: Range<f64>, label: &str) -> Self {
        Self { seconds: Some(seconds), label: label.to_owned(), ..Self::default() }
    }

    fn whole(file: &str, label: &str) -> Self {
        Self { file: file.to_owned(), label: label.to_owned(), ..Self::default() }
    }

    fn in_tier(self, tier: &str, parent: &str) -> Self {
        Self { tier: [tier, parent].map(tidy), ..self }
    }

    pub fn row(&self) -> Row {
        let [onset, offset] = match &self.seconds {
            Some(seconds) => [seconds.start, seconds.end].map(|time| format!("{time:.6}")),
            None => Default::default(),
        };
        Row::new(self.line, [&self.file, &onset, &offset, &tidy(&self.label), &self.tier[0], &self.tier[1]])
    }
}

#[derive(Default)]
pub(super) struct Annotations {
    pub all: Vec<Annotation>,
    /// Which part of which tool's file they came from.
    pub origin: String,
    pub tiers: Vec<String>,
    /// The recordings that the file points to, likeliest first: their addresses, and their second at the file's 0.
    media: Vec<(Vec<String>, f64)>,
    pub notices: Vec<String>,
}

impl Annotations {
    fn new(all: Vec<Annotation>, origin: impl Into<String>) -> Self {
        Self { all, origin: origin.into(), ..Self::default() }
    }

    /// Finds the recording that the file points to, and counts the times from its start.
    pub fn link(&mut self, path: &Path, locator: &mut Locator) -> Option<PathBuf> {
        let mut found = Vec::new();
        for (addresses, origin) in &self.media {
            let spellings =
                addresses.iter().flat_map(|address| [vec![address.clone()], served_names(address)].concat());
            let spellings = spellings.filter(|spelling| !spelling.contains("://"));
            found.extend(
                spellings
                    .filter_map(|spelling| locator.find(path, &spelling).ok()?.ok())
                    .next()
                    .map(|path| (path, *origin)),
            );
        }
        let origin =
            found.first().map(|(_, origin)| *origin).or(self.media.first().map(|(_, origin)| *origin))?;
        for seconds in self.all.iter_mut().filter_map(|annotation| annotation.seconds.as_mut()) {
            *seconds = seconds.start + origin..seconds.end + origin;
        }
        let linked = found.first()?.0.clone();
        let others = found.into_iter().map(|(path, _)| path).chain(locator.owner_of(path).ok().flatten());
        let others =
            Vec::from_iter(others.filter(|other| identity(other) != identity(&linked)).map(path_text));
        if !others.is_empty() {
            let linked = quoted(&path_text(&linked));
            self.notices.push(format!(
                "{}: it labels {linked}, to which it is linked, and not {}",
                path.display(),
                some_of(others)
            ));
        }
        Some(linked)
    }

    /// The layout of [`Annotation::row`].
    pub fn columns(&self) -> Columns {
        Columns {
            file: self.all.iter().any(|annotation| !annotation.file.is_empty()).then_some(0),
            onset: Some(TimeColumn::seconds(1)),
            offset: Some(TimeColumn::seconds(2)),
            labels: vec![3],
            tier: Some(4),
            parent_tier: Some(5),
            has_single_labels: true,
            ..Columns::default()
        }
    }
}

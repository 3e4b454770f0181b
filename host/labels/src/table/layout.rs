//! Finds what the columns of a table hold, going by their names or else their content.

use super::columns::{Columns, ConfidenceColumn, Scale, Stretch, TimeColumn};
use super::contents::Holds;
use super::grid::Row;
use super::header::Header;
use super::names::is_recording_name;
use super::values::{self, number};
use super::{headerless, known};

/// How many rows of titles and notes may stand above the header.
pub(super) const HEADER_SEARCH_ROWS: usize = 50;

impl Columns {
    pub fn guess(top: &[Row]) -> Option<Self> {
        let first_data = top.iter().position(|row| row.cells().any(is_recording_name));
        // A title such as `Recording: x.wav` may name a file; a header that names its columns outranks it.
        let may_be_header = |at: &usize| {
            !top[*at].cells().any(is_recording_name)
                && !(0..2).all(|column| number(top[*at].cell(column)).is_some())
        };
        let named = (0..top.len()).filter(may_be_header).map(|at| (at, Self::from_header(top, at)));
        let best = named
            .filter(|(_, columns)| columns.file.is_some() || columns.is_timed())
            .rev()
            .max_by_key(|(at, columns)| (columns.evidence(), top[*at].filled()));
        match (best, first_data) {
            (Some((at, best)), Some(data)) if at >= data && best.evidence() < 2 => {
                Some(headerless::naming_files(top, data))
            }
            (Some((_, best)), _) => Some(best),
            (None, data) => headerless::timed(top).or_else(|| Some(headerless::naming_files(top, data?))),
        }
    }

    pub fn from_header(top: &[Row], at: usize) -> Self {
        let header = Header::at(top, at);
        let below = &top[header.first_row..];
        let mut columns = Self {
            unnamed: header.unnamed,
            first_row: header.first_row,
            folder: header.find(known::FOLDER),
            channel: header.find(known::CHANNEL),
            // Kaleidoscope counts from 0.
            first_channel: (!header.has("infile")).into(),
            correction: header.find(&["correctlabel"]),
            presence: header
                .find(known::PRESENCE)
                .filter(|&at| below.iter().any(|row| !row.cell(at).is_empty())),
            annotation_id: header.find(&["annotationid"]).filter(|_| header.has("annotator")),
            is_own: (header.has("lowhz") && header.has("highhz")) || header.has("recordedat"),
            names: header.names.clone(),
            ..Self::default()
        };
        columns.find_times(&header, below);
        columns.find_file(&header, below);
        columns.find_verdict(&header, below);
        columns.confidence = ConfidenceColumn::find(&header);
        columns.is_raven = header.has("selection") && columns.onset.is_some();
        let names_species = header.has("commonname") || header.has("scientificname");
        let is_fraction = columns.confidence.is_some_and(|column| column.scale == Scale::Fraction);
        if columns.onset.is_some() && names_species && is_fraction {
            columns.stretch = Stretch::Window;
        } else if columns.names_videos() {
            columns.stretch = Stretch::Clip;
        }
        columns.has_single_labels = columns.stretch == Stretch::Window || columns.is_own;
        columns.find_labels(&header);
        // Where no column is named for labels, `CH` may be a class.
        columns.channel = columns.channel.or(header.find(&["ch"]).filter(|_| !columns.labels.is_empty()));
        if let Some(text) = header.find(&["text"]).filter(|_| header.has("tier") && columns.labels.is_empty())
        {
            columns.labels = vec![text];
        }
        columns.tier = header.find(&["tier"]).filter(|_| columns.is_timed() && columns.labels.len() == 1);
        columns
    }

    fn find_times(&mut self, header: &Header, below: &[Row]) {
        let holds_numbers = |time: &TimeColumn| {
            let is_number = |row: &&Row| number(row.cell(time.index)).is_some();
            2 * below.iter().filter(is_number).count() >= below.len()
        };
        let duration = header.time(known::DURATION);
        self.file_offset = header.time(&["fileoffset"]);
        if let Some(onset) = header.time(known::ONSET) {
            self.onset = Some(onset);
            self.offset = header.time(known::OFFSET);
        } else if let Some(onset) =
            header.time(&["offset"]).filter(holds_numbers).filter(|_| duration.is_some())
        {
            // Kaleidoscope's `OFFSET` is where a stretch starts.
            self.onset = Some(onset);
            self.stretch = Stretch::Clip;
        } else if duration.is_some() && header.find(known::FILE).is_none() {
            // Sonic Visualiser. Beside a file name, `time` is more often the time of day.
            let names_files = below.iter().any(|row| row.cells().any(is_recording_name));
            self.onset = header.time(&["time"]).filter(holds_numbers).filter(|_| !names_files);
        }
        self.duration = duration.filter(|_| self.onset.is_some());
    }

    fn find_file(&mut self, header: &Header, below: &[Row]) {
        let holds_recordings = |column: &usize| below.iter().any(|row| is_recording_name(row.cell(*column)));
        let named = header.find(known::FILE);
        let has_label = header.find(known::LABEL).is_some();
        self.file = named.filter(holds_recordings);
        if named.is_some() || has_label || self.onset.is_some() {
            self.file = self.file.or_else(|| (0..header.names.len()).find(holds_recordings)).or(named);
        }
        let holds_marks = |at: usize| Holds::of(below.iter().map(|row| row.cell(at))) == Holds::Marks;
        if self.file.is_none() && self.onset.is_none() {
            let is_labelled =
                |id: &usize| has_label || (0..header.names.len()).any(|at| at != *id && holds_marks(at));
            self.file = header.find(known::FILE_ID).filter(is_labelled);
        }
    }

    fn find_verdict(&mut self, header: &Header, below: &[Row]) {
        let holds_verdicts = |&at: &usize| {
            let mut cells = below.iter().map(|row| row.cell(at)).filter(|cell| !cell.is_empty()).peekable();
            cells.peek().is_some() && cells.all(|cell| values::verdict(cell).is_some())
        };
        let has_label = header.find(known::LABEL).is_some();
        let named = header.find(&["verdict"]).filter(|_| self.onset.is_some());
        self.verdict = named.or(header.find(known::VERDICT).filter(holds_verdicts).filter(|_| has_label));
    }

    fn find_labels(&mut self, header: &Header) {
        let keys = &header.keys;
        // `Species 1`, `Species 2` and so on are all labels.
        let stem = |at: usize| keys[at].trim_end_matches(|c: char| c.is_ascii_digit());
        let mut present = known::LABEL.iter().filter(|wanted| (0..keys.len()).any(|at| stem(at) == **wanted));
        let mut chosen = present.next();
        if chosen.is_some_and(|chosen| known::MANUAL.contains(chosen)) {
            self.manual = header.find(known::MANUAL);
            chosen = present.next();
        }
        let is_label =
            |&at: &usize| chosen.is_some_and(|chosen| stem(at) == *chosen) || keys[at] == "secondarylabels";
        self.labels = (0..keys.len()).filter(is_label).collect();
        if self.stretch != Stretch::Window && self.manual.is_none() {
            let is_rival = |at: &usize| !self.labels.contains(at) && known::LABEL.contains(&stem(*at));
            self.rivals = (0..keys.len()).filter(is_rival).collect();
        }
    }
}

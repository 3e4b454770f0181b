/// The columns that the user names outright. Whatever is not named is worked out as usual.
///
/// Each is a column's name, in any letter case, or its number from 1. A name applies to the sources that have it,
/// and it is an error if none has.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct ColumnChoice {
    /// The columns or tiers that hold the labels, or that are classes themselves. Each may be a list such as
    /// `owl,fox` or a range such as `4-9`. With `none`, every timed row is of the one class `event`.
    pub labels: Vec<String>,
    /// The column that names the recordings.
    pub file: Option<String>,
    /// The column of onsets.
    pub start: Option<String>,
    /// The column of offsets.
    pub end: Option<String>,
    /// The column of lengths, in place of `end`.
    pub length: Option<String>,
}

impl ColumnChoice {
    /// What is named for the labels, the file, the start, the end and the length.
    pub(crate) fn parts(&self) -> [&[String]; 5] {
        [
            &self.labels,
            self.file.as_slice(),
            self.start.as_slice(),
            self.end.as_slice(),
            self.length.as_slice(),
        ]
    }

    pub(crate) fn all(&self) -> impl Iterator<Item = &String> {
        self.parts().into_iter().flatten()
    }
}

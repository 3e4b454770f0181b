/// Why inference or learning was refused. Frames, columns and clips count from zero.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The matrix is not a whole number of rows.
    #[error("{values} values do not make whole frames of {columns} each")]
    Shape {
        /// The length of the matrix.
        values: usize,
        /// The length of a row.
        columns: usize,
    },
    /// A weight or probability is negative, infinite or NaN.
    #[error("frame {frame} has the weight {value}; weights must be finite and not negative")]
    Weight {
        /// The first frame at fault.
        frame: usize,
        /// The offending value.
        value: f64,
    },
    /// Every labelling of the frames that shows all the tags has zero weight.
    #[error("no labelling of the frames shows every tag; use a longer clip, fewer tags or a higher cap")]
    Impossible,
}

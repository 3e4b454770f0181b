//! A search from a few examples, with a model that the caller lends.

use std::path::PathBuf;
use std::sync::mpsc::{Sender, channel};

use hearken_search::{Examples, Lender, Options, Progress};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyBytes;

use crate::errors::{invalid, of_search};
use crate::model::Row;
use crate::worker::{self, Reporter};

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Request {
    project: PathBuf,
    audio: Vec<PathBuf>,
    top: usize,
    label: Option<String>,
    /// The lent model's sample rate, and the seconds of its window.
    windows: Option<(u32, f64)>,
    threads: Option<usize>,
}

enum News {
    Progress(Progress),
    /// The lent model runs on the caller's own thread, since few can be shared between threads.
    Windows(Vec<u8>, Sender<Vec<f32>>),
}

/// Gives each candidate with its recording's name. `embed` takes and returns the bytes of 32-bit floats, and
/// `on_news` is as in training.
#[pyfunction]
pub fn find(request: Request, embed: Bound<PyAny>, on_news: Bound<PyAny>) -> PyResult<Vec<(String, Row)>> {
    let py = embed.py();
    let work = move |reporter| worker::pool(request.threads)?.install(|| search(request, &reporter));
    worker::run(py, work, |news| match news {
        News::Progress(Progress::Notice(text)) => on_news.call1(("note", text, 0, 0)).map(drop),
        News::Progress(Progress::Warning(text)) => on_news.call1(("warning", text, 0, 0)).map(drop),
        News::Progress(Progress::Advanced { stage, done, total }) => {
            on_news.call1(("progress", stage, done, total)).map(drop)
        }
        News::Progress(_) => Ok(()),
        News::Windows(samples, reply) => {
            let vectors: PyBackedBytes = embed.call1((PyBytes::new(py, &samples),))?.extract()?;
            reply.send(vectors.as_chunks().0.iter().map(|&bytes| f32::from_ne_bytes(bytes)).collect()).ok();
            Ok(())
        }
    })
}

fn search(request: Request, reporter: &Reporter<News>) -> PyResult<Vec<(String, Row)>> {
    let examples = Examples::open(&request.project, request.label.as_deref()).map_err(of_search)?;
    let recordings = hearken_labels::list_recordings(&request.audio).map_err(invalid)?;
    let mut options = Options::default();
    (options.top, options.class, options.stop) = (request.top, request.label, Some(reporter.stop.clone()));
    let on_progress = |progress| reporter.report(News::Progress(progress));
    if let Some((sample_rate, seconds)) = request.windows {
        let embed = |windows: &[f32]| {
            let (reply, vectors) = channel();
            reporter.report(News::Windows(windows.iter().flat_map(|it| it.to_ne_bytes()).collect(), reply));
            Ok(vectors.recv()?)
        };
        let lender = Lender::new(sample_rate, seconds, &embed);
        hearken_search::lend(&examples, &recordings, &lender, &options, &on_progress).map_err(of_search)?;
    }
    let found = hearken_search::find(&examples, &recordings, &options, &on_progress).map_err(of_search)?;
    Ok(found.into_iter().map(|candidate| (candidate.name.clone(), candidate.into())).collect())
}

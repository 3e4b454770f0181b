//! Samples that arrive a block at a time.

use std::sync::Mutex;

use hearken_audio::Converter;
use hearken_detect::Feed;
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use crate::errors::{invalid, of_audio};
use crate::model::{Model, Row};

#[pyclass(frozen)]
pub struct Stream {
    parts: Mutex<(Converter, Feed<'static>)>,
    model_rate: u32,
}

impl Stream {
    fn with_parts<T: Send>(
        &self,
        py: Python,
        work: impl FnOnce(&mut Converter, &mut Feed) -> T + Send,
    ) -> PyResult<T> {
        py.detach(|| {
            let mut parts =
                self.parts.lock().map_err(|_| PyRuntimeError::new_err("the stream has failed"))?;
            let (converter, feed) = &mut *parts;
            Ok(work(converter, feed))
        })
    }

    fn ended(&self, feed: &mut Feed) -> Vec<Row> {
        feed.take_events().into_iter().map(|event| Row::new(event, self.model_rate, |_| None)).collect()
    }
}

#[pymethods]
impl Stream {
    #[new]
    fn new(
        model: &Model,
        rate: u32,
        channels: u16,
        channel: &str,
        thresholds: Vec<Option<f32>>,
    ) -> PyResult<Self> {
        let driver = model.driver(&thresholds);
        let model_rate = driver.model().sample_rate();
        let converter = Converter::live(rate, channels, model_rate, channel.parse().map_err(invalid)?)
            .map_err(of_audio)?;
        Ok(Self { parts: Mutex::new((converter, Feed::new(driver))), model_rate })
    }

    /// Takes interleaved 32-bit floats in this machine's byte order.
    fn push(&self, py: Python, bytes: &[u8]) -> PyResult<Vec<Row>> {
        self.with_parts(py, |converter, feed| {
            let samples =
                Vec::from_iter(bytes.as_chunks().0.iter().map(|&sample| f32::from_ne_bytes(sample)));
            feed.push(converter.push(&samples));
            self.ended(feed)
        })
    }

    fn finish(&self, py: Python) -> PyResult<Vec<Row>> {
        self.with_parts(py, |converter, feed| {
            feed.push(converter.finish());
            feed.finish();
            self.ended(feed)
        })
    }

    fn sounding(&self, py: Python) -> PyResult<Vec<usize>> {
        self.with_parts(py, |_, feed| feed.sounding().map(|class| class.index()).collect())
    }
}

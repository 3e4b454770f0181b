//! Reads requests' bodies, within limits of size and time.

use std::sync::Arc;
use std::time::Duration;

use http_body_util::BodyExt;
use hyper::StatusCode;
use hyper::body::{Body, Incoming};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::time::timeout;

use super::{BODY_LIMIT, Refusal};

/// Bytes of uploads in memory at once. Ordinary bodies do not count, so that stuck uploads cannot keep them out.
const UPLOAD_BYTES: usize = 256_000_000;
const LONGEST_PAUSE: Duration = Duration::from_secs(15);

pub(super) struct Budget(Arc<Semaphore>);

impl Budget {
    pub fn new() -> Self {
        Self(Arc::new(Semaphore::new(UPLOAD_BYTES)))
    }

    /// The bytes, and their share of the budget.
    pub async fn read(
        &self,
        mut body: Incoming,
        limit: usize,
    ) -> Result<(Vec<u8>, OwnedSemaphorePermit), Refusal> {
        let too_large = || {
            let size = if limit < 1_000_000 {
                format!("{} kB", limit / 1000)
            } else {
                format!("{} MB", limit / 1_000_000)
            };
            Refusal::new(
                StatusCode::PAYLOAD_TOO_LARGE,
                format!("that is over the limit of {size}; send less"),
            )
        };
        if body.size_hint().lower() > limit as u64 {
            return Err(too_large());
        }
        let stalled = |_| Refusal::new(StatusCode::REQUEST_TIMEOUT, "the request stopped halfway; try again");
        let (mut bytes, mut room) = (Vec::new(), self.take(0)?);
        while let Some(frame) = timeout(LONGEST_PAUSE, body.frame()).await.map_err(stalled)? {
            let Ok(data) = frame.map_err(Refusal::bad)?.into_data() else { continue };
            let length = bytes.len() + data.len();
            if length > limit {
                return Err(too_large());
            }
            if length > BODY_LIMIT {
                room.merge(self.take(data.len() as u32)?);
            }
            bytes.extend_from_slice(&data);
        }
        Ok((bytes, room))
    }

    fn take(&self, bytes: u32) -> Result<OwnedSemaphorePermit, Refusal> {
        let busy =
            |_| Refusal::new(StatusCode::SERVICE_UNAVAILABLE, "other uploads are under way; try again");
        self.0.clone().try_acquire_many_owned(bytes).map_err(busy)
    }
}

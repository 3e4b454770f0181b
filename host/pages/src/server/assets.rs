//! The files of the pages, which are inside the program.

use super::Response;

/// A file's path under `assets/`, and its text.
pub type Asset = (&'static str, &'static str);

/// The files at these paths under `assets/`, for [`Site::ASSETS`](crate::server::Site::ASSETS).
#[macro_export]
macro_rules! assets {
    ($($path:literal),* $(,)?) => {
        &[$(($path, include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/assets/", $path)))),*]
    };
}

const SHARED: &[Asset] =
    assets!["shared/api.js", "shared/icon.svg", "shared/page.css", "shared/toast.js", "shared/widgets.js"];

const PARTS: &[Asset] = &[
    ("base.css", include_str!("../../../report/src/parts/base.css")),
    ("chart.js", include_str!("../../../report/src/parts/chart.js")),
    ("dom.js", include_str!("../../../report/src/parts/dom.js")),
    ("format.js", include_str!("../../../report/src/parts/format.js")),
    ("player.js", include_str!("../../../report/src/parts/player.js")),
    ("spectrogram.js", include_str!("../../../report/src/parts/spectrogram.js")),
    ("spectrum.js", include_str!("../../../report/src/parts/spectrum.js")),
];

pub(super) fn find(own: &[Asset], path: &str) -> Option<Response> {
    let path = path.strip_prefix('/')?;
    let (name, text) = match path.strip_prefix("parts/") {
        Some(part) => PARTS.iter().find(|(name, _)| *name == part)?,
        None if path.is_empty() => own.first()?,
        None => own.iter().chain(SHARED).find(|(name, _)| *name == path)?,
    };
    let kind = match name.rsplit('.').next()? {
        "html" => "text/html; charset=utf-8",
        "css" => "text/css; charset=utf-8",
        "js" => "text/javascript; charset=utf-8",
        "svg" => "image/svg+xml",
        _ => "application/json",
    };
    Some(Response::new(kind, *text))
}

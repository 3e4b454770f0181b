//! Joins the shared parts, the reports' own modules and the data into one file.

use serde_json::Value;

/// What the reports share with the served pages, by file name. Each module comes after those that it imports.
pub const PARTS: &[(&str, &str)] = &[
    ("base.css", include_str!("parts/base.css")),
    ("dom.js", include_str!("parts/dom.js")),
    ("format.js", include_str!("parts/format.js")),
    ("player.js", include_str!("parts/player.js")),
    ("spectrum.js", include_str!("parts/spectrum.js")),
    ("spectrogram.js", include_str!("parts/spectrogram.js")),
    ("chart.js", include_str!("parts/chart.js")),
];

const OWN: &[(&str, &str)] = &[
    ("style.css", include_str!("page/style.css")),
    ("data.js", include_str!("page/data.js")),
    ("layout.js", include_str!("page/layout.js")),
    ("sound.js", include_str!("page/sound.js")),
    ("words.js", include_str!("page/words.js")),
    ("activity.js", include_str!("page/activity.js")),
    ("gaps.js", include_str!("page/gaps.js")),
    ("evaluation.js", include_str!("page/evaluation.js")),
    ("marks.js", include_str!("page/marks.js")),
    ("card.js", include_str!("page/card.js")),
    ("review.js", include_str!("page/review.js")),
    ("main.js", include_str!("page/main.js")),
];

pub(crate) fn html(data: &Value) -> String {
    let style: String = sources(".css").collect();
    // A page that is opened from a disk may load no modules, so they become one script.
    let lines = sources(".js").flat_map(str::lines).filter(|line| !line.starts_with("import "));
    let script: String =
        lines.flat_map(|line| [line.strip_prefix("export ").unwrap_or(line), "\n"]).collect();
    // With no `<` in it, no text can end the script element.
    let data = data.to_string().replace('<', "\\u003c");
    format!(
        "<!doctype html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; media-src file:; \
         style-src 'unsafe-inline'; script-src 'unsafe-inline'\">\n\
         <title>Hearken report</title>\n<style>\n{style}</style>\n\
         <main><noscript>This report needs JavaScript.</noscript></main>\n\
         <script type=\"application/json\" id=\"data\">{data}</script>\n\
         <script>\n\"use strict\";\n{script}</script>\n"
    )
}

fn sources(ending: &str) -> impl Iterator<Item = &'static str> {
    PARTS.iter().chain(OWN).filter(move |(name, _)| name.ends_with(ending)).map(|(_, text)| *text)
}

//! `listen --serve`, in a browser. The steps are in `tests/browser/`.

use crate::review::in_browser;
use crate::support::demo;

#[test]
fn an_event_is_marked_a_sound_kept_and_the_model_retrained_with_a_restart() {
    in_browser("station.js", &[&tempfile::tempdir().unwrap().path(), &demo("")]);
}

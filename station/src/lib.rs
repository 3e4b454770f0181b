//! Runs a Hearken detector on a live microphone, unattended.

//! The boards' detector under QEMU. It hears `audio.raw` and prints what a board would send on its
//! serial line. It keeps its log in `log.bin`, and writes its frames to `scores.bin` if that exists.
#![no_std]
#![no_main]

use core::fmt::Arguments;

use embassy_futures::block_on;
use embedded_storage::nor_flash::ReadNorFlash;
use hearken_core::Frame;
use hearken_edge::Source;
use hearken_edge::firmware::{Log, Node, Outputs, load};
use hearken_firmware::host::{FileFlash, Recording};
use hearken_firmware::machine;
use semihosting::fs::File;
use semihosting::io::{self, Write};

hearken_firmware::emulated_main!(run);

/// QEMU exits with 1 for its own failures.
const FAULT_STATUS: i32 = 3;

struct Host {
    stdout: io::Stdout,
    scores: Option<File>,
    outcome: io::Result<()>,
}

impl Outputs for Host {
    fn line(&mut self, text: Arguments) {
        self.outcome = core::mem::replace(&mut self.outcome, Ok(())).and(writeln!(self.stdout, "{text}"));
    }

    fn frame(&mut self, frame: Frame) {
        let Some(file) = &mut self.scores else { return };
        let written = file
            .write_all(bytemuck::cast_slice(&[frame.start, frame.end]))
            .and_then(|()| file.write_all(bytemuck::cast_slice(frame.scores)))
            .and_then(|()| file.write_all(bytemuck::cast_slice(frame.levels)));
        self.outcome = core::mem::replace(&mut self.outcome, Ok(())).and(written);
    }
}

/// A Linux process has no flash, so the region comes from a file.
#[cfg(target_arch = "aarch64")]
fn with_model_region<T>(work: impl FnOnce(&[u8]) -> io::Result<T>) -> io::Result<T> {
    let mut region = [0; (machine::LAYOUT.model.end - machine::LAYOUT.model.start) as usize];
    io::Read::read_exact(&mut File::open(c"model.bin")?, &mut region)?;
    work(&region)
}

#[cfg(target_arch = "arm")]
fn with_model_region<T>(work: impl FnOnce(&[u8]) -> io::Result<T>) -> io::Result<T> {
    work(machine::model_region())
}

fn run() -> io::Result<i32> {
    let scores = File::options().read(true).write(true).open(c"scores.bin").ok();
    let mut host = Host { stdout: io::stdout()?, scores, outcome: Ok(()) };
    let flash = FileFlash::open()?;
    let region = 0..flash.capacity() as u32;
    let log = Log::open(flash, region).ok();
    with_model_region(|model| {
        let mut node = Node::new(load(model, machine::take_memory(), machine::LAYOUT.sample_rates), log);
        if node.fault().is_some() {
            node.tick(0, &mut host);
            return Ok(FAULT_STATUS);
        }
        let mut recording = Recording::open()?;
        while let Ok(block) = block_on(recording.next_block()) {
            node.hear(block, &mut host);
        }
        node.finish(&mut host);
        host.outcome.map(|()| 0)
    })
}

//! Resident memory, hour by hour of audio, through a pipe as fast as it will go.

use std::fs::{self, File};
use std::io::Write;
use std::process::Stdio;

use anyhow::{Context, Result, ensure};

use crate::product::{Product, megabytes, samples_at};

const RATE: u32 = 48_000;
/// The demo's scene is played once in each period, and faint noise fills the rest.
const PERIOD_SECONDS: u32 = 300;

pub fn run(product: &Product, hours: u32) -> Result<()> {
    let demo = product.demo()?;
    let (mut samples, mut rng) = (samples_at(&demo.join("scene.wav"), RATE)?, fastrand::Rng::with_seed(1));
    samples.resize_with((PERIOD_SECONDS * RATE) as usize, || rng.i16(-100..=100));
    let period: Vec<u8> = samples.iter().flat_map(|sample| sample.to_le_bytes()).collect();

    let mut listen = product.command("listen");
    listen.arg(demo.join("model.hkn")).args([
        "--input",
        "-",
        "--raw",
        "48000",
        "--clip-quota",
        "20",
        "--dir",
    ]);
    listen
        .arg(product.scratch("station"))
        .stdin(Stdio::piped())
        .stdout(File::create(product.scratch("events"))?);
    let mut station = listen.spawn()?;
    let mut input = station.stdin.take().context("no pipe")?;
    println!("hour\tresident MB\topen files");
    for hour in 1..=hours {
        (0..3600 / PERIOD_SECONDS).try_for_each(|_| input.write_all(&period))?;
        let files = fs::read_dir(format!("/proc/{}/fd", station.id()))?.count();
        println!("{hour}\t{:.2}\t{files}", megabytes(station.id(), "VmRSS")?);
    }
    println!("peak: {:.2} MB", megabytes(station.id(), "VmHWM")?);
    drop(input);
    ensure!(station.wait()?.success());
    println!("events: {}", fs::read_to_string(product.scratch("events"))?.lines().count());
    Ok(())
}

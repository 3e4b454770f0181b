//! Load and delay on a virtual microphone, beside `parec` hearing the same room.

use std::fs;
use std::io::Read;
use std::path::Path;
use std::process::{Command, Stdio};
use std::thread;

use anyhow::{Context, Result, ensure};
use jiff::Timestamp;

use crate::process::Process;
use crate::product::{Product, megabytes, rows, samples_at};
use crate::room::Room;

const RATE: u32 = 48_000;
const SECONDS: usize = 90;
/// A report belongs to a true sound if it dates the onset from this long before it to its end.
const EARLY: f64 = 0.25;

struct Truth {
    class: String,
    onset: f64,
    offset: f64,
}

/// Joins the recordings of an event table, in its order, until there is enough.
fn programme(table: &Path) -> Result<(Vec<i16>, Vec<Truth>)> {
    let (mut samples, mut truths, mut last, mut start) = (Vec::new(), Vec::new(), "", 0.0);
    let text = fs::read_to_string(table)?;
    for row in rows(&text) {
        if row[0] != last {
            if samples.len() >= SECONDS * RATE as usize {
                break;
            }
            (last, start) = (row[0], samples.len() as f64 / f64::from(RATE));
            samples.extend(samples_at(&table.with_file_name(last), RATE)?);
        }
        if let [_, onset, offset, class] = row[..]
            && !class.is_empty()
        {
            truths.push(Truth {
                class: class.into(),
                onset: start + onset.parse::<f64>()?,
                offset: start + offset.parse::<f64>()?,
            });
        }
    }
    Ok((samples, truths))
}

fn seconds(time: Timestamp) -> f64 {
    time.as_duration().as_secs_f64()
}

/// When the room's first sample that is not zero was played: the earliest that the arrivals of the next second allow.
fn first_sound(mut room: impl Read) -> Result<f64> {
    let (mut block, mut heard, mut earliest) = ([0; 480], 0, f64::MAX);
    while heard < RATE as usize {
        room.read_exact(&mut block)?;
        heard +=
            block.as_chunks::<2>().0.iter().skip_while(|&&sample| heard == 0 && sample == [0, 0]).count();
        if heard > 0 {
            earliest = earliest.min(seconds(Timestamp::now()) - heard as f64 / f64::from(RATE));
        }
    }
    Ok(earliest)
}

fn cpu_seconds(process: &Process) -> Result<f64> {
    let nanoseconds = |task: std::io::Result<fs::DirEntry>| -> Result<f64> {
        Ok(fs::read_to_string(task?.path().join("schedstat"))?
            .split(' ')
            .next()
            .context("no schedstat")?
            .parse()?)
    };
    Ok(fs::read_dir(format!("/proc/{}/task", process.child.id()))?.map(nanoseconds).sum::<Result<f64>>()?
        * 1e-9)
}

pub fn run(product: &Product, model: &Path, events: &Path) -> Result<()> {
    let (mut samples, truths) = programme(events)?;
    samples[0] |= 1;
    let (recording, length) = (product.scratch("programme.wav"), samples.len() as f64 / f64::from(RATE));
    hearken_audio::write_wav(&recording, RATE, &samples)?;
    let mut room = Room::new();
    room.plug_in();

    let mut listen = product.command("listen");
    listen
        .arg(model)
        .args(["--print", "all", "--clips", "--heartbeat", "5", "--dir"])
        .arg(product.scratch("station"));
    let mut station = Process::start(room.enter(&mut listen));
    println!("source: {}", station.next("source"));
    let mut parec = Command::new("parec");
    let bare = Process::start(room.enter(parec.args([
        "--raw",
        "--format=float32le",
        "--rate=48000",
        "--latency-msec=100",
        "/dev/null",
    ])));
    let mut parec = Command::new("parec");
    let mut witness = room
        .enter(parec.args(["--rate=48000", "--channels=1", "--latency-msec=5"]))
        .stdout(Stdio::piped())
        .stderr(Stdio::null())
        .spawn()?;
    let heard = witness.stdout.take().context("no pipe")?;
    let began = thread::spawn(|| first_sound(heard));
    station.until(|record| record["uptime"].as_u64() >= Some(1));

    let (start, before) = (seconds(Timestamp::now()), [cpu_seconds(&station)?, cpu_seconds(&bare)?]);
    let _player = room.play(&recording);
    let (mut onsets, mut dropped) = (Vec::new(), 0);
    while seconds(Timestamp::now()) < start + length {
        let record = station.until(|_| true);
        dropped = record["dropped_samples"].as_u64().unwrap_or(dropped);
        if let (Some("onset"), Some(dated)) = (record["type"].as_str(), record["start"].as_str()) {
            onsets.push((record["event_label"].clone(), seconds(dated.parse()?), seconds(Timestamp::now())));
        }
    }
    let elapsed = seconds(Timestamp::now()) - start;
    let [ours, theirs] = [cpu_seconds(&station)? - before[0], cpu_seconds(&bare)? - before[1]]
        .map(|cpu| 100.0 * cpu / elapsed);
    println!(
        "processor: {ours:.2}% of one core over {elapsed:.0} s, {:.1} times parec's {theirs:.2}%",
        ours / theirs
    );
    let [ours, theirs] = [megabytes(station.child.id(), "VmHWM")?, megabytes(bare.child.id(), "VmHWM")?];
    println!(
        "peak resident memory: {ours:.1} MB, {:.1} times parec's {theirs:.1} MB; {dropped} samples dropped",
        ours / theirs
    );

    witness.kill().and_then(|()| witness.wait())?;
    let began = began.join().ok().context("the witness failed")??;
    let report = |truth: &Truth| {
        let span = began + truth.onset - EARLY..began + truth.offset;
        let (_, dated, arrived) =
            onsets.iter().find(|(class, dated, _)| *class == truth.class && span.contains(dated))?;
        Some((arrived - began - truth.onset, (dated - began - truth.onset).abs()))
    };
    let (delays, errors): (Vec<f64>, Vec<f64>) = truths.iter().filter_map(report).unzip();
    ensure!(!delays.is_empty(), "no sound was reported");
    let prompt = delays.iter().filter(|&&delay| delay <= 0.5).count();
    println!("{} of {} sounds reported, {prompt} of them within 500 ms", delays.len(), truths.len());
    println!("from the true onset to its line: {}", spread(delays));
    println!("error of the onset's UTC time: {}", spread(errors));
    Ok(())
}

fn spread(mut seconds: Vec<f64>) -> String {
    seconds.sort_by(f64::total_cmp);
    let [median, high, most] =
        [50, 90, 100].map(|percent| 1000.0 * seconds[(seconds.len() - 1) * percent / 100]);
    format!("median {median:.0} ms, 90th percentile {high:.0} ms, most {most:.0} ms")
}

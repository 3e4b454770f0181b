//! What `hearken log` costs on a season of a million events.

use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::Path;
use std::process::Stdio;
use std::time::Duration;

use anyhow::{Result, ensure};
use jiff::{SignedDuration, Timestamp};

use crate::product::{Product, megabytes, processor_seconds};

const DAYS: i64 = 100;
const EVENTS_A_DAY: i64 = 10_000;
const MILLISECONDS_APART: i64 = 86_400_000 / EVENTS_A_DAY;
/// About a minute's worth.
const EVENTS_A_HEARTBEAT: i64 = 7;

/// One run, with an onset and an event for each sound.
fn write_season(folder: &Path) -> Result<()> {
    fs::create_dir_all(folder)?;
    let (began, mut seq) = ("2026-03-01T00:00:00Z".parse::<Timestamp>()?, 0);
    for day in 0..DAYS {
        let name = (began + SignedDuration::from_hours(24 * day)).strftime("%F.jsonl").to_string();
        let mut file = BufWriter::new(File::create(folder.join(name))?);
        for event in day * EVENTS_A_DAY..(day + 1) * EVENTS_A_DAY {
            let elapsed = SignedDuration::from_millis(event * MILLISECONDS_APART);
            let (start, end) = (began + elapsed, began + elapsed + SignedDuration::from_secs(1));
            let (onset, offset, uptime) =
                (elapsed.as_secs_f64(), elapsed.as_secs_f64() + 1.0, elapsed.as_secs() + 1);
            let (end, class) = (format!("{end:.3}"), event % 5);
            let sound = format!(
                r#""event_label":"bird {class}","start":"{start:.3}","end":"{end}","onset":{onset:.3},"offset":{offset:.3},"confidence":0.9"#
            );
            let beat =
                format!(r#""heard_until":"{end}","dropped_samples":0,"events":{event},"uptime":{uptime}"#);
            let count = if event % EVENTS_A_HEARTBEAT == 0 { 3 } else { 2 };
            for (kind, fields) in &[("onset", &sound), ("event", &sound), ("heartbeat", &beat)][..count] {
                seq += 1;
                writeln!(
                    file,
                    r#"{{"type":"{kind}",{fields},"time":"{end}","id":"5f0c2a9e41d7-{seq}","seq":{seq},"v":1}}"#
                )?;
            }
        }
        file.flush()?;
    }
    Ok(())
}

pub fn run(product: &Product) -> Result<()> {
    let (station, table) = (product.scratch("station"), product.scratch("events.csv"));
    write_season(&station.join("log"))?;
    println!("span\trows\tpeak MB\tprocessor s");
    for (span, flags) in [("a day", &["--from", "2026-04-15", "--to", "2026-04-15"][..]), ("all", &[])] {
        let mut command = product.command("log");
        let mut child = command
            .arg(&station)
            .arg("--utc")
            .args(flags)
            .arg("-o")
            .arg(&table)
            .stderr(Stdio::null())
            .spawn()?;
        let mut peak = 0.0;
        // An ended process has no memory to tell of, but keeps its times until it is collected.
        while let Ok(so_far) = megabytes(child.id(), "VmHWM") {
            peak = so_far;
            std::thread::sleep(Duration::from_millis(10));
        }
        let seconds = processor_seconds(child.id())?;
        ensure!(child.wait()?.success());
        println!("{span}\t{}\t{peak:.1}\t{seconds:.2}", fs::read_to_string(&table)?.lines().count() - 1);
    }
    Ok(())
}

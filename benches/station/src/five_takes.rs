//! Trains as `teach` does, on class folders of five clips each, and tests on a fold that it has not seen.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;
use std::time::Instant;

use anyhow::{Context, Result};

use crate::product::{Product, output, rows};

const TAKES: usize = 5;

pub fn run(product: &Product, data: &Path, folds: u32) -> Result<()> {
    println!("fold\ttop class right\tits sound reported\tanother reported\ttraining s");
    let mut means = [0.0; 4];
    for fold in 1..=folds {
        let figures = measure(product, data, fold)?;
        print_row(&fold.to_string(), figures);
        means.iter_mut().zip(figures).for_each(|(mean, figure)| *mean += figure / f64::from(folds));
    }
    print_row("mean", means);
    Ok(())
}

fn print_row(name: &str, [top, own, other, seconds]: [f64; 4]) {
    println!("{name}\t{top:.1}%\t{own:.1}%\t{other:.1}%\t{seconds:.0}");
}

fn file_name(path: &str) -> &str {
    path.rsplit('/').next().unwrap_or(path)
}

fn copy_takes(data: &Path, fold: u32, folder: &Path) -> Result<()> {
    let table = data.join(format!("train{fold}.tsv"));
    let text = fs::read_to_string(&table).with_context(|| table.display().to_string())?;
    let mut classes: BTreeMap<&str, Vec<&str>> = BTreeMap::new();
    rows(&text).for_each(|row| classes.entry(row[1]).or_default().push(row[0]));
    let mut rng = fastrand::Rng::with_seed(fold.into());
    for (class, mut clips) in classes {
        rng.shuffle(&mut clips);
        fs::create_dir_all(folder.join(class))?;
        for clip in clips.iter().take(TAKES) {
            fs::copy(data.join(clip), folder.join(class).join(file_name(clip)))?;
        }
    }
    Ok(())
}

fn measure(product: &Product, data: &Path, fold: u32) -> Result<[f64; 4]> {
    let (folder, model) = (product.scratch(&format!("takes{fold}")), product.scratch("model.hkn"));
    copy_takes(data, fold, &folder)?;
    let began = Instant::now();
    output(product.command("train").arg(&folder).arg("-o").arg(&model))?;
    let seconds = began.elapsed().as_secs_f64();

    let test = data.join(format!("test{fold}.tsv"));
    let truth = fs::read_to_string(&test)?;
    let truth: BTreeMap<&str, &str> = rows(&truth).map(|row| (file_name(row[0]), row[1])).collect();
    let scores = output(product.command("tag").arg(&model).arg(&test))?;
    let classes: Vec<&str> = scores.lines().next().context("no scores")?.split('\t').skip(1).collect();
    let mut right = 0;
    for row in rows(&scores) {
        let scores: Vec<f64> = row[1..].iter().map(|score| score.parse()).collect::<Result<_, _>>()?;
        let own = classes
            .iter()
            .position(|class| *class == truth[file_name(row[0])])
            .context("a class is missing")?;
        // A tie counts as wrong.
        right += usize::from(scores.iter().filter(|&&score| score >= scores[own]).count() == 1);
    }
    let found = output(product.command("detect").arg(&model).arg(&test).args(["--format", "dcase"]))?;
    let found: Vec<_> =
        rows(&found).filter(|row| !row[3].is_empty()).map(|row| (file_name(row[0]), row[3])).collect();
    let clips_with = |is_own: bool| {
        truth
            .iter()
            .filter(|&(clip, own)| found.iter().any(|(file, class)| file == clip && (class == own) == is_own))
            .count()
    };
    let [top, own, other] =
        [right, clips_with(true), clips_with(false)].map(|count| 100.0 * count as f64 / truth.len() as f64);
    Ok([top, own, other, seconds])
}

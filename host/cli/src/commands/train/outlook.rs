//! Tells the user what to expect of a model, and what to record next.

use hearken_trainer::{AlarmCount, Confusion, Outlook};

use crate::figures::printable;

/// A class that is found less often than this needs more takes.
const ENOUGH_FOUND: f64 = 0.7;
/// From fewer held-out takes than the first no figure is given, and from fewer than the second a range.
const LEAST_HELD_OUT: usize = 3;
const PRECISE_HELD_OUT: usize = 30;
const MOST_NAMED: usize = 5;
/// False alarms are too many at this multiple of the budget, and once there are this many to go by.
const OVER_BUDGET: f64 = 2.0;
const ENOUGH_ALARMS: usize = 5;

/// One line for each figure and each piece of advice.
pub fn describe(outlook: &Outlook, classes: &[String]) -> Vec<String> {
    let mut lines = Vec::new();
    lines.extend(found(outlook));
    lines.push(format!(
        "false alarms: {} of made-up everyday sound; real places can give several times as many",
        rate(&outlook.world)
    ));
    lines.extend(outlook.site.map(|site| format!("false alarms: {} of held-out background", rate(&site))));
    let causes = causes(outlook, classes);
    let is_explained = !causes.is_empty();
    lines.extend(causes);
    lines.extend(more_takes(outlook, classes, is_explained));
    let is_noisy = outlook.world.alarms >= ENOUGH_ALARMS
        && outlook.world.per_hour() > OVER_BUDGET * outlook.budget_per_hour;
    lines.extend(outlook.worst_confusion.filter(|_| is_noisy && outlook.site.is_none()).map(
        |(class, cause)| {
            format!(
                "next: record your site, above all its {cause}, and give that as --background; \
             the model takes such sounds for {}",
                printable(&classes[class])
            )
        },
    ));
    lines
}

fn rate(count: &AlarmCount) -> String {
    format!("{:.1} an hour ({} in {:.0} minutes)", count.per_hour(), count.alarms, 60.0 * count.hours)
}

fn found(outlook: &Outlook) -> Option<String> {
    let (found, (low, high)) = (outlook.found?, outlook.found_range()?);
    let played = "played over made-up everyday sound";
    Some(match outlook.held_out {
        ..LEAST_HELD_OUT => {
            "found: too few takes were held out to say; try the model on new recordings".to_owned()
        }
        count @ ..PRECISE_HELD_OUT => format!(
            "found: {:.0} to {:.0}% of new sounds, going by {count} held-out takes {played}",
            100.0 * low,
            100.0 * high
        ),
        _ => format!("found: {:.0}% of the held-out sounds, when they are {played}", 100.0 * found),
    })
}

/// What more takes would not mend.
fn causes(outlook: &Outlook, classes: &[String]) -> Vec<String> {
    let name = |class: usize| printable(&classes[class]);
    let faults = outlook.faults.iter().enumerate();
    let faults =
        faults.filter_map(|(class, fault)| Some(format!("next: {}", (*fault)?.describe(&name(class)))));
    let is_sound =
        |confusion: &&Confusion| confusion.classes.iter().all(|&class| outlook.faults[class].is_none());
    let confusions = outlook.confusions.iter().filter(is_sound).map(|confusion| {
        let [a, b] = confusion.classes.map(name);
        format!(
            "next: the model confuses {a} and {b}, in {:.0}% of their sounds; make them one class if they are \
             the same sound, or else check their labels and record each of them alone",
            100.0 * confusion.share
        )
    });
    faults.take(MOST_NAMED).chain(confusions.take(MOST_NAMED)).collect()
}

fn more_takes(outlook: &Outlook, classes: &[String], is_explained: bool) -> Option<String> {
    if outlook.found.is_none() {
        let advice =
            "next: record at least five takes of each sound, of up to 15 s, so that finds can be counted";
        return (!is_explained).then(|| advice.into());
    }
    let has_cause = |class: usize| {
        outlook.faults[class].is_some() || outlook.confusions.iter().any(|pair| pair.classes.contains(&class))
    };
    let measured = (0..classes.len()).filter_map(|class| Some((outlook.found_by_class[class]?, class)));
    let mut weak =
        Vec::from_iter(measured.filter(|&(found, class)| found < ENOUGH_FOUND && !has_cause(class)));
    weak.sort_by(|a, b| a.0.total_cmp(&b.0));
    let named = weak.iter().take(MOST_NAMED).map(|&(_, class)| {
        let range =
            outlook.found_range_of(class).filter(|_| outlook.held_out_by_class[class] >= LEAST_HELD_OUT);
        let figure = range.map(|(low, high)| format!(" ({:.0} to {:.0}% found)", 100.0 * low, 100.0 * high));
        format!("{}{}", printable(&classes[class]), figure.unwrap_or_default())
    });
    let rest = weak.len().checked_sub(MOST_NAMED + 1).map(|more| format!("and {} more", more + 1));
    let names: Vec<_> = named.chain(rest).collect();
    (!names.is_empty()).then(|| {
        format!("next: record more takes, in other places and at other distances, of {}", names.join(", "))
    })
}

//! The tiers of Praat, ELAN and the like: which hold labels, which are classes themselves, and which are neither.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use super::contents::{Holds, is_phrase};
use super::grid::Row;
use super::{Table, known, names, stated, values};
use crate::MAX_CLASSES;
use crate::text::{fold, is_unknown, quoted, some_of};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    /// Its texts are labels.
    Labels,
    /// It only says "here", so its name is the label.
    Class,
    /// It marks stretches that another tier names.
    Segments,
    Aside,
}

/// A table's number, and a row's file, start and end.
type Stretch = (usize, [String; 3]);

/// A tier in all the files of a source.
#[derive(Default)]
struct Tier {
    name: String,
    parent: String,
    /// With the number of the table that each is in.
    texts: Vec<(usize, String)>,
    stretches: HashSet<Stretch>,
}

impl Tier {
    fn values(&self) -> BTreeSet<String> {
        self.texts.iter().map(|(_, text)| fold(text)).collect()
    }

    fn shares_stretches_with(&self, other: &Self) -> bool {
        2 * self.stretches.intersection(&other.stretches).count() > self.stretches.len()
    }

    /// ELAN can number a tier's annotations.
    fn counts_up(&self) -> bool {
        let number = |text: &str| values::number(text).unwrap_or(f64::NAN);
        self.texts.chunk_by(|a, b| a.0 == b.0).all(|file| {
            number(&file[0].1) <= 1.0
                && file.windows(2).all(|pair| number(&pair[1].1) == number(&pair[0].1) + 1.0)
        })
    }

    /// `seg001`, `seg002` and so on.
    fn holds_serial_names(&self) -> bool {
        let stem = |text: &str| text.trim_end_matches(char::is_numeric).to_owned();
        let files = || self.texts.chunk_by(|a, b| a.0 == b.0);
        self.values().len() > 2
            && files().all(|file| {
                file.windows(2).all(|pair| pair[0].1 != pair[1].1 && stem(&pair[0].1) == stem(&pair[1].1))
            })
    }

    /// Names come back again and again, and sentences do not.
    fn may_be_prose(&self) -> bool {
        let texts = Vec::from_iter(self.texts.iter().map(|(_, text)| text).filter(|text| !text.is_empty()));
        let are_phrases =
            texts.len() > 1 && 2 * texts.iter().filter(|text| is_phrase(text)).count() > texts.len();
        names::is_among(&self.name, known::PROSE) || (are_phrases && self.values().len() >= texts.len())
    }

    fn role_among(&self, all: &[&Self]) -> Role {
        let values = self.values();
        let is_sign = values.len() == 1 && values.iter().all(|value| value.chars().count() <= 1);
        let has_child = all.iter().any(|other| other.parent == fold(&self.name));
        match Holds::of(self.texts.iter().map(|(_, text)| text.as_str())) {
            Holds::Names if is_sign && all.iter().filter(|other| other.values() == values).count() > 1 => {
                Role::Class
            }
            // In a single tier, they are the numbers of classes.
            Holds::Counts if all.len() == 1 && !self.counts_up() => Role::Labels,
            Holds::Counts if names::has_word(&self.name, known::MEASURE) => Role::Aside,
            Holds::Names if has_child && self.holds_serial_names() => Role::Class,
            Holds::Names => Role::Labels,
            Holds::Nothing | Holds::Marks | Holds::Counts => Role::Class,
            Holds::Scores | Holds::Measurements | Holds::Sentences => Role::Aside,
        }
    }
}

fn stretch(number: usize, table: &Table, row: &Row) -> Stretch {
    let columns = &table.columns;
    let [start, end] =
        [columns.onset, columns.offset.or(columns.duration)].map(|time| time.map(|time| time.index));
    (number, [columns.file, start, end].map(|at| at.map_or("", |at| row.cell(at)).to_owned()))
}

/// Gives each tier one role in all the tables, and leaves them only rows whose text is the label.
pub(super) fn settle(tables: &mut [Table], wanted: &[String]) {
    let mut tiered = Vec::from_iter(
        tables
            .iter_mut()
            .filter_map(|table| Some(((table.columns.tier?, *table.columns.labels.first()?), table))),
    );
    let mut by_name: BTreeMap<String, Tier> = BTreeMap::new();
    for (number, ((name, text), table)) in tiered.iter().enumerate() {
        let new = |name: &str| Tier { name: name.to_owned(), ..Tier::default() };
        table.tiers.iter().for_each(|name| _ = by_name.entry(fold(name)).or_insert_with(|| new(name)));
        for row in table.rows.iter().filter(|row| !row.cell(*name).is_empty()) {
            let tier = by_name.entry(fold(row.cell(*name))).or_insert_with(|| new(row.cell(*name)));
            tier.parent = table.columns.parent_tier.map(|at| fold(row.cell(at))).unwrap_or_default();
            tier.texts.push((number, row.cell(*text).to_owned()));
            tier.stretches.insert(stretch(number, table, row));
        }
    }
    // So many are the numbers of rows, and no tiers.
    if by_name.len() > MAX_CLASSES {
        return;
    }
    let (keys, tiers): (Vec<String>, Vec<Tier>) = by_name.into_iter().unzip();
    let names = Vec::from_iter(tiers.iter().map(|tier| tier.name.clone()));
    let found =
        Vec::from_iter(wanted.iter().filter_map(|wanted| Some((wanted, stated::find(&names, 0, wanted)?))));
    let chosen = Vec::from_iter(found.iter().flat_map(|(_, places)| places.iter().copied()));
    let roles = roles(&tiers, &keys, &chosen);
    let having = |role: Role| {
        (0..tiers.len())
            .filter(|&at| !tiers[at].texts.is_empty())
            .filter(|&at| roles[at] == role)
            .collect::<Vec<_>>()
    };
    let [labels, classes, segments, aside] =
        [Role::Labels, Role::Class, Role::Segments, Role::Aside].map(having);
    let titles = |places: &[usize]| some_of(places.iter().map(|&at| &names[at]));
    let mut unused = [&segments[..], &aside].concat();
    let parts = [
        ("labels from the tiers", &labels),
        ("classes from the names of the tiers", &classes),
        ("not used:", &unused),
    ];
    let reading: String = parts
        .iter()
        .filter(|(_, places)| !places.is_empty())
        .map(|(what, places)| format!("; {what} {}", titles(places)))
        .collect();

    unused.retain(|&at| chosen.is_empty() && !names::is_among(&names[at], known::NOTES));
    let differ = |(a, b): &(usize, usize)| {
        tiers[*a].shares_stretches_with(&tiers[*b]) && tiers[*a].values().is_disjoint(&tiers[*b].values())
    };
    let mut pairs =
        labels.iter().flat_map(|&a| labels.iter().map(move |&b| (a, b))).filter(|_| chosen.is_empty());
    let choose = |places: &[usize]| {
        Vec::from_iter(places.iter().take(3).map(|&at| stated::flag(&names, &[at], false))).join(" or ")
    };
    let (prose, plain): (Vec<usize>, Vec<usize>) = labels.iter().partition(|&&at| tiers[at].may_be_prose());
    let plain = [&plain[..], &classes].concat();
    let refusal = match pairs.find(differ) {
        _ if chosen.is_empty() && !prose.is_empty() && !plain.is_empty() => Some(format!(
            "{} may hold sentences, not the names of classes; give {} to leave that out, or {} to use it",
            titles(&prose),
            stated::flag(&names, &plain, false),
            stated::flag(&names, &[&plain[..], &prose].concat(), false)
        )),
        Some((a, b)) => Some(format!(
            "the tiers {} say different things of the same stretches; choose with {}, or give both",
            titles(&[a, b]),
            choose(&[a, b])
        )),
        None if labels.len() + classes.len() == 0 && !unused.is_empty() => Some(format!(
            "the tiers {} hold sentences or measurements, not the names of classes; to use one all the same, give {}",
            titles(&unused),
            choose(&unused)
        )),
        None => None,
    };
    let mut notices =
        Vec::from_iter((!unused.is_empty()).then(|| {
            format!("tiers left out: {}; to choose the tiers, give --label-column", titles(&unused))
        }));
    let shared = labels.iter().map(|&at| tiers[at].values()).reduce(|all, own| &all & &own);
    if let Some(text) = shared.iter().flatten().find(|text| !text.is_empty() && labels.len() > 1) {
        notices.push(format!(
            "the tiers {} all say {}, which is one class; to make each tier a class, write `x`",
            titles(&labels),
            quoted(text)
        ));
    }
    // A 0 denies a class only beside marks that affirm one.
    let mut marks = classes.iter().flat_map(|&at| &tiers[at].texts);
    let has_ticks = marks.any(|(_, text)| values::mark(text) != Some(false) && !is_unknown(text));
    let denies = |text: &str| {
        values::mark(text) == Some(false)
            && !text.is_empty()
            && !text.ends_with('.')
            && (has_ticks || values::number(text).is_none())
    };
    let is_running = Vec::from_iter(tiers.iter().map(|tier| tier.counts_up() && tier.values().len() > 2));
    for (number, ((name, text), table)) in tiered.iter_mut().enumerate() {
        let own =
            |at: &usize| table.tiers.is_empty() || table.tiers.iter().any(|name| fold(name) == keys[*at]);
        let met = found.iter().filter(|(_, places)| places.iter().any(own));
        table.columns.stated.extend(met.map(|(wanted, _)| (*wanted).clone()));
        let rows = std::mem::take(&mut table.rows).into_iter().filter_map(|row| {
            let Ok(at) = keys.binary_search(&fold(row.cell(*name))) else { return Some(row) };
            let is_named = || {
                labels
                    .iter()
                    .chain(&classes)
                    .any(|&at| tiers[at].stretches.contains(&stretch(number, table, &row)))
            };
            match roles[at] {
                _ if refusal.is_some() => Some(row),
                Role::Class if denies(row.cell(*text)) && !is_running[at] => None,
                Role::Class if !is_unknown(row.cell(*text)) => Some(row.with_cell(*text, &names[at])),
                Role::Labels | Role::Class => Some(row),
                Role::Segments => (!is_named()).then(|| row.with_cell(*text, "")),
                Role::Aside => None,
            }
        });
        table.rows = rows.collect();
        table.tier_reading.clone_from(&reading);
        table.notices.extend(notices.clone());
        if table.tiers.is_empty() {
            table.tiers.clone_from(&names);
        }
        if let Some(why) = &refusal {
            table.labels = Err(why.clone());
        }
    }
}

fn roles(tiers: &[Tier], keys: &[String], chosen: &[usize]) -> Vec<Role> {
    let is_candidate = |at: usize| match chosen {
        [] => !tiers[at].texts.is_empty() && !names::is_among(&tiers[at].name, known::NOTES),
        _ => chosen.contains(&at),
    };
    let candidates = Vec::from_iter((0..tiers.len()).filter(|&at| is_candidate(at)).map(|at| &tiers[at]));
    let alone = |at: usize| match tiers[at].role_among(&candidates) {
        _ if !is_candidate(at) => Role::Aside,
        Role::Aside if !chosen.is_empty() => Role::Labels,
        role => role,
    };
    let alone = Vec::from_iter((0..tiers.len()).map(alone));
    if !chosen.is_empty() {
        return alone;
    }
    let children = |parent: &str, role: Role| {
        (0..tiers.len()).filter(|&at| tiers[at].parent == parent && alone[at] == role).count()
    };
    let with_others = |at: usize| {
        let (tier, role) = (&tiers[at], alone[at]);
        let is_named_by =
            |other: usize| alone[other] == Role::Labels && tier.shares_stretches_with(&tiers[other]);
        match keys.binary_search(&tier.parent) {
            // A dependent tier adds to its parent's labels, or names stretches that have none.
            Ok(parent) if alone[parent] == Role::Labels => Role::Aside,
            Ok(_)
                if role == Role::Class
                    && (children(&tier.parent, Role::Class) < 2
                        || children(&tier.parent, Role::Labels) > 0) =>
            {
                Role::Aside
            }
            _ if role != Role::Class => role,
            _ if children(&keys[at], Role::Labels) > 0 || children(&keys[at], Role::Class) > 1 => {
                Role::Segments
            }
            _ if (0..tiers.len()).any(is_named_by) => Role::Segments,
            _ => role,
        }
    };
    (0..tiers.len()).map(with_others).collect()
}

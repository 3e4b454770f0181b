//! Several sources of labels as one set of clips.

use std::collections::HashSet;
use std::path::Path;

use crate::collect::Collector;
use crate::locate::{Locator, identity};
use crate::table::{Table, lacks, settle};
use crate::text::quoted;
use crate::{ClipSet, Error, ReadOptions, Result, folder};

pub(crate) fn read(paths: &[&Path], options: &ReadOptions) -> Result<ClipSet> {
    let mut seen = HashSet::new();
    let paths: Vec<&Path> = paths.iter().copied().filter(|path| seen.insert(identity(path))).collect();
    let Some(first) = paths.first() else {
        return Err(Error::new(Path::new(""), "no source of clips is named; name a table or a folder"));
    };
    let mut all = Collector::new(first, options);
    let mut waiting = Vec::new();
    for path in &paths {
        let mut own = Collector::new(path, options);
        if !path.is_dir() {
            let mut locator = Locator::for_table(path);
            let mut tables = vec![Table::read(path, &options.columns, &mut locator)?];
            settle(&mut tables, &options.columns);
            tables.iter().try_for_each(|table| own.add_table(table, &mut locator))?;
        } else if let Some(folders) = folder::read(path, &mut own)? {
            waiting.push((folders, own));
            continue;
        }
        all.absorb(own)?;
    }
    // As in `hearken train sounds/*`.
    let are_all_classes = waiting.iter().filter(|(folders, _)| folders.is_bare()).count() == paths.len();
    // The plain ones first, since their classes tell what the others are.
    waiting.sort_by_key(|(folders, _)| (!folders.has_several_classes(), folders.is_bare()));
    for (folders, mut own) in waiting {
        if paths.len() > 1 && folders.is_bare() && (are_all_classes || folders.is_class_of(&all)) {
            folders.add_as_one_class(&mut own)?;
        } else {
            folders.add(&mut own, &all)?;
        }
        all.absorb(own)?;
    }
    if let Some(wanted) = options.columns.all().find(|wanted| !all.stated.contains(*wanted)) {
        let error = match &all.offered {
            Some((path, offered)) => Error::new(path, lacks(std::slice::from_ref(wanted), offered)),
            None => Error::new(first, format!("it holds no table with a column {}", quoted(wanted))),
        };
        if !options.may_lack_columns {
            return Err(error);
        }
        all.notice(error.to_string());
    }
    all.finish()
}

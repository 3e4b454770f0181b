//! ELAN's `.eaf` and Sonic Visualiser's `.svl`.

use std::collections::HashMap;
use std::path::Path;

use roxmltree::{Document, Node, ParsingOptions};

use super::{Annotation, Annotations};
use crate::{Error, Result};

/// The parser goes one call deeper for each level. Both formats have fewer than ten.
const MAX_DEPTH: usize = 64;

pub(super) fn read(path: &Path, text: &str) -> Result<Annotations> {
    let is_elan = text.contains("<ANNOTATION_DOCUMENT");
    if !(is_elan || text.contains("<sv>")) || text.contains("<!ENTITY") || depth(text) > MAX_DEPTH {
        let why = "it is XML, but not ELAN's or Sonic Visualiser's; export the labels as CSV";
        return Err(Error::new(path, why).foreign());
    }
    let options = ParsingOptions { allow_dtd: true, ..ParsingOptions::default() };
    let document = Document::parse_with_options(text, options).map_err(|error| {
        Error::at(path, error.pos().row as usize, format!("the XML is damaged ({error}); save it again"))
    })?;
    let annotations = if is_elan { elan(path, document.root()) } else { sonic_visualiser(document.root()) };
    annotations
        .ok_or_else(|| Error::new(path, "a label has no time; give it one, or export the labels as CSV"))
}

fn depth(text: &str) -> usize {
    let step = |depth: &mut usize, tag: &str| {
        if tag.starts_with('/') || tag.contains("/>") {
            *depth = depth.saturating_sub(usize::from(tag.starts_with('/')));
        } else if !tag.starts_with(['?', '!']) {
            *depth += 1;
        }
        Some(*depth)
    };
    text.split('<').skip(1).scan(0, step).max().unwrap_or(0)
}

fn named<'a>(parent: Node<'a, 'a>, name: &'static str) -> impl Iterator<Item = Node<'a, 'a>> {
    parent.descendants().filter(move |node| node.has_tag_name(name))
}

fn number(node: Node, attribute: &str) -> Option<f64> {
    node.attribute(attribute)?.parse().ok()
}

fn elan<'a>(path: &Path, root: Node<'a, 'a>) -> Option<Annotations> {
    let slots = Vec::from_iter(named(root, "TIME_SLOT"));
    // A slot within a subdivided stretch may have no time. It lies between those of its neighbours.
    let known = |last: &mut Option<f64>, slot: &Node<'a, 'a>| {
        *last = number(*slot, "TIME_VALUE").or(*last);
        Some((slot.attribute("TIME_SLOT_ID"), last.map(|milliseconds| milliseconds / 1000.0)))
    };
    let starts: HashMap<_, _> = slots.iter().scan(None, known).collect();
    let ends: HashMap<_, _> = slots.iter().rev().scan(None, known).collect();
    let by_id: HashMap<_, _> =
        root.descendants().filter_map(|node| Some((node.attribute("ANNOTATION_ID")?, node))).collect();
    let mut read = Annotations::new(vec![], "ELAN's annotations");
    for tier in named(root, "TIER") {
        let (name, parent) = (tier.attribute("TIER_ID")?, tier.attribute("PARENT_REF").unwrap_or_default());
        read.tiers.push(name.to_owned());
        for node in named(tier, "ALIGNABLE_ANNOTATION").chain(named(tier, "REF_ANNOTATION")) {
            let parents = std::iter::successors(Some(node), |node| {
                by_id.get(node.attribute("ANNOTATION_REF")?).copied()
            });
            let timed = parents.take(MAX_DEPTH).last()?;
            let start = (*starts.get(&timed.attribute("TIME_SLOT_REF1"))?)?;
            let end = (*ends.get(&timed.attribute("TIME_SLOT_REF2"))?)?;
            let label = named(node, "ANNOTATION_VALUE").find_map(|value| value.text()).unwrap_or_default();
            read.all.push(Annotation::timed(start..end, label).in_tier(name, parent));
        }
    }
    let mut media = Vec::from_iter(named(root, "MEDIA_DESCRIPTOR"));
    media.sort_by_key(|node| {
        let stem = node.attribute("MEDIA_URL").and_then(|address| Path::new(address).file_stem());
        (!node.attribute("MIME_TYPE").is_some_and(|kind| kind.starts_with("audio")), stem != path.file_stem())
    });
    for node in media {
        let addresses =
            ["RELATIVE_MEDIA_URL", "MEDIA_URL"].into_iter().filter_map(|name| node.attribute(name));
        // The folders may be those of another computer.
        let addresses =
            addresses.clone().chain(addresses.filter_map(|address| address.rsplit(['/', '\\']).next()));
        read.media.push((
            addresses.map(str::to_owned).collect(),
            number(node, "TIME_ORIGIN").unwrap_or(0.0) / 1000.0,
        ));
    }
    Some(read)
}

fn sonic_visualiser<'a>(root: Node<'a, 'a>) -> Option<Annotations> {
    let rate = named(root, "model").find_map(|model| number(model, "sampleRate"))?;
    let annotation = |point: Node<'a, 'a>| {
        let start = number(point, "frame")?;
        let end = start + number(point, "duration").unwrap_or(0.0);
        Some(Annotation::timed(start / rate..end / rate, point.attribute("label").unwrap_or_default()))
    };
    let all = named(root, "point").map(annotation).collect::<Option<_>>()?;
    Some(Annotations::new(all, "labels and times from Sonic Visualiser's layer"))
}

//! Which of a model's classes are reported, and from what confidence.

use hearken_audio::Reader;
use hearken_core::{ClassId, Model, Score};
use hearken_labels::label_key;

use super::Options;
use crate::{Driver, Error, Result, Scan};

/// The options' choices, with their names looked up in the model.
pub struct Choice {
    threshold: Option<f64>,
    class_thresholds: Vec<(ClassId, f64)>,
    unwanted: Vec<ClassId>,
}

impl Choice {
    pub fn new(model: &Model, options: &Options) -> Result<Self> {
        let mut wanted = Vec::new();
        for names in &options.classes {
            // A comma parts two names, unless it belongs to one.
            match class_named(model, names) {
                Ok(class) => wanted.push(class),
                Err(_) => names
                    .split(',')
                    .try_for_each(|name| class_named(model, name).map(|it| wanted.push(it)))?,
            }
        }
        let all = (0..).map(ClassId).take(model.class_count());
        let own = |(name, threshold): &(String, f64)| Ok((class_named(model, name)?, *threshold));
        Ok(Self {
            threshold: options.threshold,
            class_thresholds: options.class_thresholds.iter().map(own).collect::<Result<_>>()?,
            unwanted: all.filter(|class| !wanted.is_empty() && !wanted.contains(class)).collect(),
        })
    }

    pub fn is_wanted(&self, class: usize) -> bool {
        self.unwanted.iter().all(|unwanted| unwanted.index() != class)
    }

    pub fn scan<'m>(&self, model: &Model<'m>, reader: Reader) -> Result<Scan<'m>> {
        let score = |threshold: f64| Score::from_f32(threshold as f32);
        let mut driver = Driver::borrowing(model);
        if let Some(threshold) = self.threshold {
            driver.set_all_thresholds(score(threshold));
        }
        for &(class, threshold) in &self.class_thresholds {
            driver.set_threshold(class, score(threshold));
        }
        let mut scan = Scan::new(driver, reader)?;
        scan.leave_out_classes(self.unwanted.clone());
        Ok(scan)
    }
}

fn class_named(model: &Model, name: &str) -> Result<ClassId> {
    let key = label_key(name);
    let exact = model.class_names().position(|known| known == name);
    let place = exact.or_else(|| model.class_names().position(|known| label_key(known) == key));
    place.map(|place| ClassId(place as u16)).ok_or_else(|| {
        let classes = Vec::from_iter(model.class_names());
        Error::Unknown(format!("the model has no class {name:?}; its classes are {classes:?}"))
    })
}
